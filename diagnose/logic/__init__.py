"""Knowledge compilation: CNF, d-DNNF, truth maintenance and belief revision.

This is Darwiche's *On the Tractable Counting of Theory Models and its Application to Belief
Revision and Truth Maintenance*. Atoms count from 1, and -a is the negation of a.
"""

from diagnose.logic.bdd import BDD, fbdd2ddnnf
from diagnose.logic.cnf import CNF
from diagnose.logic.compilers import compile_cnf
from diagnose.logic.counting import CountingGraph
from diagnose.logic.dnnf import DDNNF, DNNF
from diagnose.logic.dtree import Dtree
from diagnose.logic.dtree_compiler import cnf2ddnnf
from diagnose.logic.maintenance import Repair, TruthMaintenanceSystem
from diagnose.logic.nnf import NNF
from diagnose.logic.revision import Revision, revise

__all__ = [
    "BDD",
    "CNF",
    "DDNNF",
    "DNNF",
    "NNF",
    "CountingGraph",
    "Dtree",
    "Repair",
    "Revision",
    "TruthMaintenanceSystem",
    "cnf2ddnnf",
    "compile_cnf",
    "fbdd2ddnnf",
    "revise",
]
