"""Random theories, and their models by trying every assignment. Shares no code with the product.

A model is a tuple with a literal for each atom, in order. A graph is a list of nodes as `NNF` takes
them: a literal, or an operator and the places of its children.
"""

from itertools import combinations, product
from random import Random


def assignments(atoms):
    return product(*[(atom, -atom) for atom in atoms])


def models_of(clauses, atoms):
    return {
        model
        for model in assignments(range(1, atoms + 1))
        if all(any(model[abs(each) - 1] == each for each in clause) for clause in clauses)
    }


def having(models, literals):
    return {model for model in models if set(literals) <= set(model)}


def projected(models, atoms):
    return {tuple(literal for literal in model if abs(literal) in atoms) for model in models}


def cheapest(models, costly):
    """The least number of costly literals in a model, and the models that have so few."""
    costs = {model: len(set(costly) & set(model)) for model in models}
    least = min(costs.values(), default=None)
    return least, {model for model in models if costs[model] == least}


def node_models(nodes, atoms):
    everything = set(assignments(atoms))
    tables = []
    for node in nodes:
        if isinstance(node, int):
            tables.append(having(everything, [node]))
        elif node[0] == "and":
            tables.append(everything.intersection(*[tables[child] for child in node[1]]))
        else:
            tables.append(set().union(*[tables[child] for child in node[1]]))
    return tables


def properties(nodes, atoms):
    """Which of decomposable, deterministic and smooth hold under the root, by their definitions."""
    tables, mentions, lacks = node_models(nodes, atoms), [], []
    for node in nodes:
        operator, children = ("leaf", ()) if isinstance(node, int) else node
        own = {abs(node)} if operator == "leaf" else set()
        mentions.append(own.union(*[mentions[child] for child in children]))
        lacks.append(set().union(*[lacks[child] for child in children]))
        for one, other in combinations(children, 2):
            if operator == "and" and mentions[one] & mentions[other]:
                lacks[-1].add("decomposable")
            if operator == "or" and tables[one] & tables[other]:
                lacks[-1].add("deterministic")
            if operator == "or" and mentions[one] != mentions[other]:
                lacks[-1].add("smooth")
    return ALL_PROPERTIES - lacks[-1]


ALL_PROPERTIES = {"decomposable", "deterministic", "smooth"}


def some_atoms(random, atoms, most=None):
    atoms = list(atoms)
    return random.sample(atoms, random.randint(0, min(len(atoms), most or len(atoms))))


def some_literals(random, atoms, most=3):
    return [random.choice((atom, -atom)) for atom in some_atoms(random, atoms, most)]


def random_clauses(random, atoms, clauses, lengths):
    """A clause may repeat a literal, or have both literals of an atom."""
    return [
        [random.choice((1, -1)) * random.randint(1, atoms) for _ in range(random.choice(lengths))]
        for _ in range(clauses)
    ]


def small_theories(number, most_atoms=7):
    """`(random, clauses, atoms)`. The empty, constant and unsatisfiable ones come first."""
    edges = [([], 0), ([], 3), ([[]], 0), ([[]], 2), ([[1], [-1]], 2), ([[1, -1]], 1), ([[1]], 1)]
    for seed in range(number):
        random = Random(seed)
        atoms = random.randint(1, most_atoms)
        clauses = random_clauses(random, atoms, random.randint(1, 2 * atoms), (1, 2, 2, 3, 3, 3, 5))
        yield random, *(edges[seed] if seed < len(edges) else (clauses, atoms))


def random_graph(random, atoms):
    """Any NNF at all: shared nodes, constants, and nodes out of the root's reach."""
    nodes = [random.choice((1, -1)) * random.randint(1, atoms) for _ in range(random.randint(1, 7))]
    for _ in range(random.randint(1, 7)):
        recent = range(max(0, len(nodes) - 6), len(nodes))
        children = random.choices(recent, k=random.choice((0, 1, 2, 2, 2, 2, 3, 4)))
        nodes.append((random.choice(("and", "or")), children))
    return nodes


def chain(atoms):
    """1 → 2, 2 → 3, …: one model more than atoms."""
    return [[-atom, atom + 1] for atom in range(1, atoms)]


def pigeons(birds, holes):
    """Each bird is in a hole of its own. With more birds than holes, search is exponential."""
    places = [[bird * holes + hole + 1 for hole in range(holes)] for bird in range(birds)]
    apart = [[-a, -b] for hole in zip(*places, strict=True) for a, b in combinations(hole, 2)]
    return places + apart, birds * holes


def grid(width, length):
    """The independent sets of a grid."""
    atoms = width * length
    across = [[-atom, -atom - 1] for atom in range(1, atoms + 1) if atom % width]
    return across + [[-atom, -atom - width] for atom in range(1, atoms - width + 1)], atoms
