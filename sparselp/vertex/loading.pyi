from sparselp.model.lp import LP
from sparselp.support.arrays import Codes
from sparselp.vertex.form import VertexForm
from sparselp.vertex.tableau import Tableau

def load(t: Tableau, lp: LP, form: VertexForm, status: Codes, has_factor: bool) -> None: ...
