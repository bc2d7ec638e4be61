from sparselp.support.arrays import Floats, Ints
from sparselp.vertex.tableau import Tableau

def room_to_move(t: Tableau, variables: Ints, of_costs: bool) -> tuple[Floats, Floats]: ...
