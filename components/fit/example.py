"""The page's example: red mites on apple leaves, and a chain that settles to their distribution."""

MITES_NAME = "Red mites on 150 apple leaves (Garman, in Bliss and Fisher 1953)"
MITES = """\
# Garman's counts, from C. I. Bliss and R. A. Fisher, Biometrics 9 (1953).
mites on a leaf,count
0,70
1,38
2,17
3,10
4,9
5,3
6,2
7,1
"""
MITES_MODEL = {
    "name": "Mites on leaves",
    "description": (
        "Mites arrive on a leaf, breed there and die. Their number settles to the negative "
        "binomial with shape k and mean k·b."
    ),
    "N": 40,
    "t_end": 20,
    "scale": "counts",
    "rates": {"forward": "b/(1 + b)*(k + n)*(n < N)", "backward": "n"},
    "initial": {"density": "n == 0"},
    "axes": {"label": "mites on a leaf"},
    "parameters": {
        "k": {"value": 3, "min": 0.1, "max": 5},
        "b": {"value": 0.6, "min": 0.1, "max": 3},
    },
}
