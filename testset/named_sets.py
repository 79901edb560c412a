"""The papers' sets of problems, each in its paper's order."""

from testset.applications import APPLICATIONS
from testset.families import BUILTIN

_PAPERS = {
    # Modarres, Hassan and Leong, Table 1.
    "modarres": """
        ext-freudenstein-roth ext-trigonometric ext-rosenbrock ext-white-holst ext-beale ext-penalty
        perturbed-quadratic raydan-1 raydan-2 hager gen-tridiagonal-1 ext-tridiagonal-1 ext-tet
        gen-tridiagonal-2 ext-himmelblau gen-psc1 ext-psc1 ext-powell ext-bd1 ext-maratos ext-cliff
        perturbed-quadratic-diagonal ext-wood ext-hiebert qf1 qf2 qp1 qp2 ep1 ext-tridiagonal-2 ppq1
        broyden-tridiagonal almost-perturbed-quadratic perturbed-tridiagonal-quadratic staircase-s1 ppq2 sq1
        sq2 diagonal-1 diagonal-2 diagonal-3 diagonal-4 diagonal-5 diagonal-6 bdqrtic tridia arwhead nondia
        nondquar dqdrtic eg2 engval1 fletchcr cosine ext-denschnb ext-denschnf sinquad biggsb1 edensch
        vardim liarwhd dixmaana dixmaanb dixmaanc dixmaane dixon3dq dixmaanf dixmaang dixmaanh dixmaani
        dixmaanj dixmaank dixmaanl
    """,
    # Andrei's 2008 collection, which lists LIARWHD twice.
    "andrei": """
        ext-freudenstein-roth ext-trigonometric ext-rosenbrock gen-rosenbrock ext-white-holst ext-beale
        ext-penalty perturbed-quadratic raydan-1 raydan-2 diagonal-1 diagonal-2 diagonal-3 hager
        gen-tridiagonal-1 ext-tridiagonal-1 ext-tet gen-tridiagonal-2 diagonal-4 diagonal-5 ext-himmelblau
        gen-white-holst gen-psc1 ext-psc1 ext-powell full-hessian-fh1 full-hessian-fh2 ext-bd1 ext-maratos
        ext-cliff perturbed-quadratic-diagonal ext-wood ext-hiebert qf1 qp1 qp2 qf2 ep1 ext-tridiagonal-2
        fletcbv3 fletchcr bdqrtic tridia arglinb arwhead nondia nondquar dqdrtic eg2 curly20 dixmaana
        dixmaanb dixmaanc dixmaand dixmaane dixmaanf dixmaang dixmaanh dixmaani dixmaanj dixmaank dixmaanl
        ppq1 broyden-tridiagonal almost-perturbed-quadratic perturbed-tridiagonal-quadratic staircase-1
        staircase-2 liarwhd power engval1 cragglvy edensch indef cube explin1 explin2 arglinc bdexp harkerp2
        genhumps mccormck nonscomp vardim quartc diagonal-6 sinquad ext-denschnb ext-denschnf dixon3dq
        cosine sine biggsb1 gen-quartic diagonal-7 diagonal-8 full-hessian-fh3 sincos diagonal-9 himmelbg
        himmelh
    """,
    # Sadraddin and Latif's table, which lists gen-quartic twice.
    "sadraddin": """
        six-hump-camel three-hump-camel brent raydan-1 raydan-2 fletchcr ext-white-holst gen-quartic
        gen-tridiagonal-1 ext-freudenstein-roth ext-beale ext-cliff diagonal-1 diagonal-2 diagonal-3
        almost-perturbed-quadratic diagonal-4 diagonal-5 diagonal-6 diagonal-7 diagonal-8 diagonal-9 hager
        ext-tridiagonal-1 ext-tet arwhead ext-denschnb cosine sine full-hessian-fh3 quartc ext-bd1 himmelh
        himmelbg sincos biggsb1 dixon3dq liarwhd ext-denschnf nonscomp cube ext-penalty engval1 power
        dqdrtic
    """,
    # Mustafa (2023).
    "mustafa": """
        ext-wood ext-white-holst ext-rosenbrock ext-powell sum-quartics nondiagonal ext-helical ext-cantrell
        wolfe ext-beale ext-freudenstein-roth ext-recipe ext-shallow ext-miele
    """,
    # Al-Bayati and co-authors (2011).
    "albayati": """
        ext-rosenbrock ext-wood nondiagonal wolfe ext-white-holst ext-powell ext-cantrell ext-miele
    """,
}

SETS = {name: tuple(listed.split()) for name, listed in _PAPERS.items()}
# cosine-max serves one study, and is only cosine with the sign changed.
SETS["all"] = tuple(name for name in BUILTIN if name != "cosine-max")
SETS["applications"] = tuple(APPLICATIONS)
