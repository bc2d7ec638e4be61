OBJECTIVE_WORDS: tuple[str, ...]
SECTION_WORDS: tuple[str, ...]
