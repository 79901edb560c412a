"""Which built-in problems are variants of one formula, so that they are not independent evidence.

Members of a family share their main term. They differ in constants, weights, a small added term, the start,
or the variables that the term joins. A problem that is not listed is a family of its own.
"""

_FAMILIES = {
    "arglin": "arglinb arglinc",
    "arwhead": "arwhead engval1",
    "biggsb1": "biggsb1 dixon3dq",
    "broyden-tridiagonal": "broyden-tridiagonal gen-tridiagonal-2 wolfe",
    "cosine": "cosine cosine-max sine",
    "cragglvy": "cragglvy ext-cantrell ext-miele",
    "diagonal-8": "diagonal-8 full-hessian-fh3",
    "dixmaan": " ".join(f"dixmaan{letter}" for letter in "abcdefghijkl"),
    "explin": "explin1 explin2",
    "nondia": "liarwhd nondia nondiagonal",
    "penalty": "ext-penalty qp1 qp2",
    "ppq": "ppq1 ppq2",
    "psc1": "ext-psc1 gen-psc1 sincos",
    "quartc": "quartc sum-quartics",
    "raydan": "diagonal-1 diagonal-2 diagonal-6 diagonal-9 hager raydan-1 raydan-2",
    "rosenbrock": "ext-rosenbrock ext-shallow gen-rosenbrock nonscomp",
    "staircase": "full-hessian-fh2 staircase-1 staircase-2",
    "tridiagonal-1": "ext-tridiagonal-1 gen-tridiagonal-1",
    "weighted-squares": """
        almost-perturbed-quadratic perturbed-quadratic perturbed-quadratic-diagonal
        perturbed-tridiagonal-quadratic power qf1 sq1 sq2
    """,
    "white-holst": "cube ext-white-holst gen-white-holst",
}

FAMILY_OF = {name: family for family, members in _FAMILIES.items() for name in members.split()}
