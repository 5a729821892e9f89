"""The path of a method that `auto` never chooses, and that runs as it is when asked for."""

from mixent.base.arrays import Array
from mixent.methods.method import Method, Prepared
from mixent.methods.path import TREE_WORK, Assumptions, Path
from mixent.methods.problem import FixedProblem
from mixent.methods.sandwich.paths import search_work


class NamedMethod(Path[FixedProblem]):
    """The full sum, the replica formula, the methods of Kim and others, and any outside method."""

    name = "A method chosen by name"
    kind = FixedProblem

    def is_open_to(self, method: Method) -> bool:
        return not method.has_paths

    def assumptions(self, problem: FixedProblem) -> Assumptions:
        objection = problem.method.objection(problem.quantity, problem.is_drawn)
        yield not objection, objection

    def cost(self, problem: FixedProblem) -> Array:
        """It competes only with a difference of informations by the same method."""
        return search_work(problem) * problem.quantity.search_factor(problem.example)

    def set_up_work(self, problem: FixedProblem) -> float:
        return TREE_WORK * problem.size * problem.method.factors_matrix

    def prepare(self, problem: FixedProblem) -> Prepared:
        return problem.prepare_with(problem.method)
