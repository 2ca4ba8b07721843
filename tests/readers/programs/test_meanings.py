"""Corners in which the languages differ. The numbers are those of R, Octave and Python; Julia's follow its manual."""

import numpy as np
import pytest

from sweep import InputError
from sweep._readers.script_marks import language_of
from sweep._spec import load
from sweep_kernels.expressions.graph import TIME, const, substitute, symbol

FRAMES = {
    "R": "f <- function(t, y, p) {\nBODY\nlist(c(r, 0))\n}",
    "MATLAB": "function d = f(t, y)\nBODY\nd = [r; 0];\nend\nfunction [a, b] = two(y)\na = 2*y; b = 7;\nend",
    "Python": "def put(d, x):\n d[0] += x\n return x\ndef f(t, y):\n BODY\n return [r, 0]",
    "Julia": "function f(y, p, t)\nBODY\nreturn [r, 0]\nend",
}


def first_rate(**model):
    """At t = 2 and y = (0.9, 0.2)."""
    found = load(model=model | {"states": ["U", "V"]}, initial={"U": 1, "V": 1}, solver={"t_end": 1})
    values = {symbol(name): const(x) for name, x in (found.fixed | {"U": 0.9, "V": 0.2}).items()}
    return substitute(found.model.rates, values | {TIME: const(2)})[0].value


@pytest.mark.parametrize(
    ("language", "body", "value"),
    [
        ("R", "g <- function(x) if (x > 5) return(1) else return(2); r <- g(t)", 2),
        ("R", "r <- with(list(a = 2), return(a)) + t", 4),
        ("R", "r <- sum(ifelse(t > 1, c(1, 2), c(3, 4))*y)", 1.1),
        ("R", "r <- sum(rep(y, c(2, 1)))", 2),
        ("R", "a <- c(a = 1, b = 2)*t; r <- sum(c(a, a))", 12),
        ("R", "r <- sum(y[c(TRUE, TRUE)])", 1.1),
        ("R", "r <- matrix(1:4, 2, byrow = T)[1, 2]*t", 4),
        ("R", "r <- cumsum(matrix(1:4, 2))[3]*t", 12),
        ("R", "r <- sum(matrix(1:5, ncol = 2))*t", 32),
        ("R", "r <- sum(y[2:1] %*% t(y))", 1.21),
        ("R", "r <- t; for (i in seq_along(c())) r <- r + t", 2),
        ("R", "r <- unlist(list(a = y, b = 2))[2]", 0.2),
        ("R", "x <- c(a = 1, b = 2); names(x) <- c('b', 'a'); r <- x['a']*t", 4),
        ("MATLAB", "z = [1 2].^2'.*y; r = sum(z(:));", 1.7),
        ("MATLAB", "r = 0; for k = [1 2; 3 4], r = r + k(1)*t; end", 6),
        ("MATLAB", "x = repmat(y, 2); r = sum(x(:));", 4.4),
        ("MATLAB", "r = sum(y([true true]));", 1.1),
        ("MATLAB", "[a, b] = two(y); r = sum(a) + b(1);", 9.2),
        ("MATLAB", "r = size(reshape(y, [], 2), 1)*t;", 2),
        ("MATLAB", "x = [1 2; 3 4]; r = sum(dot(x, x).*[1 2])*t;", 100),
        ("Python", "r = np.sum(y[np.array([True, False])])", 0.9),
        ("Python", "d = np.zeros(2); put(d, 1) if t > 5 else put(d, 2); r = d[0]", 2),
        ("Python", "d = []; d.append(1) if t > 5 else d.append(2); r = sum(d)", 2),
        ("Python", "g = lambda x, *a: x*len(a); r = g(t, y) + g(t, 1, 2)", 6),
        ("Python", "a = [1]; b = a; b += [t]; r = sum(a)", 3),
        ("Python", "a = np.zeros(2); b = np.asarray(a); b[0] = t; r = a[0]", 2),
        ("Python", "g = [lambda x, i=i: x*i for i in range(3)]; r = g[1](t)", 2),
        ("Julia", "r = 5\nfor r in 1:2\nend", 5),
        ("Julia", "r = 0\nfor i = 1:2, j = 1:i\nr += sum(y[j])*i\nend", 3.1),
    ],
)
def test_a_script_gives_what_its_language_gives(language, body, value):
    assert first_rate(equations=FRAMES[language].replace("BODY", body)) == pytest.approx(value)


@pytest.mark.parametrize(
    ("language", "body"),
    [
        ("R", "r <- mean(y[1], y[2])"),
        ("R", "r <- sum(a = t, 3)"),
        ("R", "r <- sum(y[TRUE])"),
        ("R", "x <- y; x[x < 0.5] <- c(5, 7); r <- sum(x)"),
        ("R", "x <- y; x[t] <- 0; r <- sum(x)"),
        ("R", "r <- array(1:8, c(2, 2, 2))[2]"),
        ("R", "x <- matrix(1, 2, 2); diag(x) <- 0; r <- sum(x)"),
        ("R", "r <- matrix(1:4, 2)[cbind(1, 2)][1]"),
        ("MATLAB", "[m, i] = max([1 5; 3 2]); r = sum(m);"),
        ("Python", "a = np.zeros(2, int); a[0] = y[0]; r = a[0]"),
        ("Python", "m = np; m['pi'] = 3; r = m.pi"),
        ("Python", "r = {2: 1}.get(t // 1, 3)"),
        ("Python", "r = 1 if (t > 1) is True else 0"),
        ("Julia", "C = [[1, 2], [3, 4]]; r = sum(C[1] .* y)"),
        ("Julia", "r = sum([y[i]*j for i = 1:2, j = 1:2])"),
        ("Julia", "r = sum(maximum([1 2; 3 4], dims = 1))"),
    ],
)
def test_what_would_be_misread_is_refused(language, body):
    with pytest.raises(InputError, match=r"line \d"):
        first_rate(equations=FRAMES[language].replace("BODY", body))


TOTAL = "\ndef f(t, y):\n return [np.sum(C), 0]"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("C = [1]\nfor i in range(2):\n C.append(3)" + TOTAL, 7),
        ("import numpy as np\nnp.random.seed(1)\nC = np.ones(2)" + TOTAL, 2),
        ("C = np.ones(2)\nD = C\nD[0] = 5" + TOTAL, 6),
        ("C = np.ones((2, 2))\nfor row in C:\n row *= 2" + TOTAL, 8),
        ("C = np.ones(2)\ndef f(t, y):\n C[0] = t\n return [np.sum(C), 0]", 3),
        ("b <- c(x = 1, z = 2)\nnames(b) <- c('z', 'x')\nf <- function(t, y, p) list(c(b['x'], 0))", 2),
        ("c = 1;\n[c, e] = deal(2, 3);\nf = @(t, y) [c; 0];", 2),
    ],
)
def test_changes_outside_the_function_count(text, value):
    assert first_rate(equations=text) == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("C = np.ones((2, 2))\nfor i in range(2):\n C[i].fill(3)" + TOTAL, "'fill'"),
        ("C = {'a': 1}\nC.update(a=2)\ndef f(t, y):\n return [C['a'], 0]", "'update'"),
        ("C = np.ones(2)\ndef f(t, y):\n if t > 5: C[0] = 0\n return C*y", "from one call to the next"),
        ("C = {'on': 0}\ndef f(t, y):\n if C['on']: return y\n C['on'] = t > 5\n return -y", "from one call"),
        ("@twice\ndef g(x):\n return x\ndef f(t, y):\n return g(y)", "decorator"),
    ],
)
def test_a_change_that_cannot_be_followed_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        first_rate(equations=text)


def test_what_a_function_does_outside_the_trial_points():
    def cut(t, y):
        return [np.sum((3 * y).astype(int)) + np.sum((y > 0.5).astype(float)) if t > 1.5 else 0, 0]

    assert first_rate(function=cut) == 3
    with pytest.raises(InputError, match="a set or a dictionary"):
        first_rate(function=lambda t, y: [1 if t // 1 in {2, 3} else 0, 0])


@pytest.mark.parametrize(
    "text",
    [
        "h = log(2);\ndU = -k U h;",
        "h = f(2); U' = -k*U*h",
        "h = f(2);\n\\dot{U} = -k U h",
        "h = f(2);\nd/dt U = -k*U*h",
        "h = f(2);\nU → V: k*U*h",
        "end = 3\ndU = -k*U*end;",
        "dU/dt = -k*U\nreturn dU",
        "dU/dt = -k*U % see S(1) = 3",
        "dU = -k*U; % x = y(1);",
    ],
)
def test_equations_are_not_taken_for_a_script(text):
    assert language_of(text, has_indices=False) is None
