"""The functions and words that a formula may use, and what to write for those that it may not."""

import sys

WORDS = ("if", "else", "or", "and", "not")

_OF_ONE = (
    "exp expm1 ln log2 log10 log1p sqrt sin cos tan asin acos atan sinh cosh tanh asinh abs sign "
    "floor ceil round step erf erfc factorial lgamma total"
)
# The functions of several arguments, as a message shows them.
USAGE = {
    "log": "log(x) or log(x, base)",
    "pow": "pow(x, power)",
    "mod": "mod(a, b)",
    "min": "min(a, b, …)",
    "max": "max(a, b, …)",
    "choose": "choose(n, k)",
    "ifelse": "ifelse(test, a, b)",
    "interp": "interp(x, x1, y1, x2, y2, …)",
    "poisson": "poisson(n, mean)",
    "binomial": "binomial(n, size, p)",
    "geometric": "geometric(n, mean)",
    "normal": "normal(x, mean, sd)",
    "lognormal": "lognormal(x, median, sd_of_log)",
}
# The least and the most arguments of each function.
ARGUMENTS = {
    **dict.fromkeys(_OF_ONE.split(), (1, 1)),
    **dict.fromkeys(["pow", "mod", "choose", "poisson", "geometric"], (2, 2)),
    **dict.fromkeys(["ifelse", "binomial", "normal", "lognormal"], (3, 3)),
    **dict.fromkeys(["min", "max"], (2, sys.maxsize)),
    "log": (1, 2),
    "interp": (5, sys.maxsize),
}
_OTHER_NAMES = {
    "heaviside": "step",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "arcsinh": "asinh",
    "sgn": "sign",
    "fabs": "abs",
    "gammaln": "lgamma",
}

_WINDOW = "a short window, such as (1 < t < 1.01)/0.01, since an instant has no length"
_INSTEAD = {
    "diracdelta dirac impulse": _WINDOW,
    "kroneckerdelta kronecker": "a comparison, such as (n == 5)",
    "if iif iff where piecewise which switch cases": "a if test else b, or ifelse(test, a, b)",
    "indicator ind boole": "the comparison itself, such as (t > 1)",
    "and or not xor": "the words and, or and not, in lower case: t > 1 and t < 2",
    "unitstep heavyside heav": "step(x)",
    "sec": "1/cos(x)",
    "csc cosec": "1/sin(x)",
    "cot cotan ctg": "cos(x)/sin(x)",
    "tg": "tan(x)",
    "sech": "1/cosh(x)",
    "csch cosech": "1/sinh(x)",
    "coth": "1/tanh(x)",
    "sinc": "sin(x)/x",
    "acot arccot": "pi/2 - atan(x)",
    "asec arcsec": "acos(1/x)",
    "acsc arccsc": "asin(1/x)",
    "atan2 arctan2": "atan(y/x)",
    "arsinh": "asinh(x)",
    "acosh arccosh arcosh": "log(x + sqrt(x^2 - 1))",
    "atanh arctanh artanh": "log((1 + x)/(1 - x))/2",
    "lg": "log10(x) or log2(x)",
    "exp2 exp10 power square sqr cube": "a power, such as x^2 or 2^x",
    "cbrt root nthroot": "a power, such as x^(1/3)",
    "hypot": "sqrt(x^2 + y^2)",
    "sigmoid logistic expit plogis": "1/(1 + exp(-x))",
    "logit qlogis": "log(x/(1 - x))",
    "softplus": "log(1 + exp(x))",
    "relu ramp pos": "max(0, x)",
    "hill": "x^h/(K^h + x^h)",
    "clip clamp": "min(max(x, low), high)",
    "maximum fmax pmax": "max(a, b)",
    "minimum fmin pmin": "min(a, b)",
    "absolute": "abs(x)",
    "signum": "sign(x)",
    "ceiling": "ceil(x)",
    "int trunc fix": "floor(x)",
    "rint nint": "round(x)",
    "frac fract": "mod(x, 1)",
    "rem fmod remainder modulo": "mod(a, b)",
    "fact fac": "n! or factorial(n)",
    "tgamma gammafn": "factorial(x - 1)",
    "loggamma lngamma lfactorial": "lgamma(x), which is the logarithm of (x - 1)!",
    "comb binom nchoosek ncr combin": "choose(n, k)",
    "perm npr": "n!/(n - k)!",
    "gauss gaussian norm dnorm normpdf": USAGE["normal"],
    "pnorm normcdf ndtr": "erfc(-x/sqrt(2))/2",
    "dpois poisspdf pois": USAGE["poisson"],
    "dbinom binopdf": USAGE["binomial"],
    "dgeom geom": USAGE["geometric"],
    "dlnorm lognorm lognpdf": USAGE["lognormal"],
    "uniform dunif rect boxcar pulse": "a window, such as (a < x < b)/(b - a)",
    "exponential dexp": "exp(-x/mean)/mean",
    "interp1 interpolate approx lookup table spline": USAGE["interp"],
    "sum integral integrate": "total(φ), which sums φ over the population",
    "mean avg average": "total(s)/total(1) for the mean of s",
    "rand random randn runif rnorm": "its mean, since a rate is not drawn at random",
    "diff derivative": "the derivative out",
    "besselj besseli bessely besselk lambertw digamma erfinv erfi erfcx gammainc betainc airy": (
        f"a table of its values, {USAGE['interp']}"
    ),
}
_INSTEAD_OF = {name: advice for names, advice in _INSTEAD.items() for name in names.split()}
# These are more often parameters, so that on the page they get a slider all the same.
_IF_A_FUNCTION = {
    "gamma": "factorial(x - 1) for the gamma function",
    "Gamma": "factorial(x - 1) for the gamma function",
    "beta": "exp(lgamma(a) + lgamma(b) - lgamma(a + b)) for the beta function",
    "delta": _WINDOW,
    "H": "step(x) for a step",
    "theta": "step(x) for a step",
    "Theta": "step(x) for a step",
}


def function_named(name: str) -> str | None:
    """The function that a name stands for, in any letter case."""
    name = _OTHER_NAMES.get(name.lower(), name.lower())
    return name if name in ARGUMENTS else None


def is_missing_function(name: str) -> bool:
    """Whether a name before a bracket is surely meant as a function, which we do not have."""
    return name.lower() in _INSTEAD_OF


def instead_of(name: str) -> str | None:
    """What to write for a function that is known elsewhere under this name."""
    advice = _INSTEAD_OF.get(name.lower()) or _IF_A_FUNCTION.get(name)
    return advice and f"Write {advice}."
