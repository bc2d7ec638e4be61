"""The program that `metis.py` runs: it reads a graph from standard input, and writes METIS's order of it.

The arguments are pymetis's folder and then the parent's `sys.path`. All numbers are native 64-bit integers.
The input is the two lengths and then the two arrays of the graph in CSR form.
"""

import sys


def nested_dissection(starts: memoryview, neighbours: memoryview) -> "list[int]":
    # Importing the whole package takes five times as long as starting Python, so its compiled core is tried
    # first.
    try:
        sys.path.insert(0, sys.argv[1])
        core = __import__("_internal")
        return core.edge_nd(starts, neighbours, None, core.Options())[0]
    except (ImportError, AttributeError, TypeError):
        sys.path[:] = sys.argv[2:]
        import pymetis

        graph = pymetis.CSRAdjacency(starts, neighbours)
        return pymetis.nested_dissection(graph)[0]  # type: ignore[return-value]


def main() -> None:
    from array import array

    def read(count: int) -> memoryview:
        if len(data := sys.stdin.buffer.read(8 * count)) < 8 * count:
            sys.exit("the parent has gone")
        return memoryview(data).cast("q")

    order = nested_dissection(*map(read, read(2)))
    sys.stdout.buffer.write(array("q", order))
    sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
