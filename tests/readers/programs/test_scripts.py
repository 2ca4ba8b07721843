"""A script means what it does in its own language, or is refused with its lines."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep import InputError
from sweep._spec import load, load_stored
from sweep_kernels.expressions.graph import TIME, const, substitute, symbol

K, W, U, V, NOW = 1.7, 0.6, 0.9, 0.1, 2.0
RIGHT = [-K * U * V, K * U * V - W * V]


def spec(text, parameters=None, initial=None, states=None, **tables):
    values = {"k": K, "w": W} if parameters is None else parameters
    start = {"U": U, "V": V} if initial is None else initial
    model = {"equations": text, "states": states}
    return load(model=model, parameters=values, initial=start, solver={"t_end": 1}, **tables)


def rates(found, **states):
    found = load_stored(found.data)
    values = {symbol(name): const(x) for name, x in (found.fixed | (states or {"U": U, "V": V})).items()}
    return pytest.approx([rate.value for rate in substitute(found.model.rates, values | {TIME: const(NOW)})])


SCRIPTS = {
    "Python, whole": """import numpy as np
from math import exp as growth
%matplotlib inline
k = 9.9  # The spec's value wins.
HALF = 0.5
def force(x, scale=2):
    '''A helper.
    '''
    return scale*HALF*k*x*growth(0)
def f(z, when, w):
    U, V = z
    if when > 5:
        w = 0
    return np.array([-force(V)*U,
                     force(V)*U - w*V])
print "old style"
U, V = odeint(f, [1, 2], np.linspace(0, 1), args=(3,)).T
plt.plot(U)""",
    "Python, by position": "def f(t, z, p):\n  d = np.zeros(2)\n  U = z[0]; V = z[1]; k = p[0]\n  d[0] = -k*U*V\n"
    "  d[1] -= d[0] + p['w']*V\n  return d",
    "Python, a class": "class M:\n  def loss(self, x):\n    return self.w*x\n  def f(self, t, z):\n    U, V = z\n"
    "    return [-self.k*U*V, self.k*U*V - self.loss(V)]",
    "Python, nested": "def run(k, w):\n  c = 2\n  def f(z, t):\n    U, V = z\n    return -k*U*V, k*U*V - w*V*t/c\n"
    "  return odeint(f, y0, ts)",
    "Python, a body": "U, V = z\ndz[0] = -k*U*V\ndz[1] = k*U*V - w*V^1\nreturn dz",
    "R, whole": """library(deSolve)
V <- 0
loss <- function(x, rate = 1) -rate*x
f <- function(time, state, parms) {
  with(as.list(c(state, parms)), {
    new.cases <- if (time < 1) 0 else k * U *
      V
    if (time > 3) {
      w <- 0
    }
    else if (-2^2 > 0) w <- 1
    dU <- -new.cases
    dV = new.cases + loss(V, rate = w)
    list(c(dU, dV), total = U + V)
  })
}
out <- ode(y = c(U = 1, V = V), times = seq(0, 9, by = .1), func = f, parms = c(k = 1, w = 2)) %>% as.data.frame()
ggplot(out, aes(time, U)) + facet_wrap(~ name)""",
    "R, by position": "f = function(t, y, p){\nU = y[1]; V = y[2]\nk = p[['k']]\nd = numeric(1)\nd[1] = -k*U*V\n"
    "d[2] = k*U*V - p$w*V\nreturn(list(d))}",
    "R, named losses": "f <- function(t, y, p) with(c(as.list(y), p), {\nloss <- c(U = k*U*V, V = w*V)/2\n"
    "dU <- -2*loss['U']\ndV <- -dU - 2*loss[['V']]\nlist(c(dU, dV))})",
    "R, derived values": "k <- 1:3\nrate <- k/2\nf <- function(t, y, p) list(c(U = -2*rate*y['U']*y['V'],\n"
    "V = k*y['U']*y['V'] - p$w*y['V']))",
    "R, formulas": "f <- function(t, y, p) with(as.list(c(y, p)), list(c(U = -k*U*V, V = k*U*V - w*V)))",
    "MATLAB, a file": """clear all; close all
global w
w = 5;
[t, y] = ode45(@(t, y) f(t, y, p), [0 10], [1 2]');
plot(t, y(:, 1), 'r-'); hold on
function d = f(~, z, p)
  global w  % it's shared
  U = z(1); V = z(end);
  if U < 0, U = 0; elseif V > 2^-1^-1, V = 2; end
  d(1) = -p.k*U* ...
     V;
  d(2) = [-1 -w]*[d(1) V]';
  d = d';
end""",
    "MATLAB, without ends": "function y = twice(x)\ny = 2*x;\nfunction d = f(t, z, q)\nk = q(1); w = q(2);\n"
    "U = z(1); V = z(2);\nd = [-k*U*V\n k*U*V - twice(w)*V/t];",
    "Julia, in place": """using OrdinaryDiffEq
const half = 1//2
loss(x, w) = 2half*w*x
function f!(du::Vector{Float64}, u, p, t)
    (U, V) = u
    @unpack k, w = p
    @inbounds begin
        du[1] = 1 < t <= 3 ? -k*U*V : 0.0
        du[2] = k*U*V - loss(V, w)
    end
    nothing
end;
prob = ODEProblem(f!, u0, (0.0, 9.0), p)""",
    "Julia, returned": "function f(u, p, t)\n U, V = u\n k, w = p\n return [-k*U*V,\n k*U*V - w*V]\nend",
}


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_script_is_read(name):
    found = spec(SCRIPTS[name], states=["U", "V"] if name == "MATLAB, a file" else None)
    assert found.model.states == ("U", "V") and rates(found) == RIGHT


GROUPS = {
    "Python": "C = np.array([[4, 1], [2, 3]])\ndef f(t, y, k):\n  S, I = y.reshape(2, -1)\n  x = k*S*(C @ I)\n"
    "  return np.concatenate([-x, x - I/np.sum(y)])",
    "R": "C <- matrix(c(4, 2, 1, 3), 2)\nf <- function(t, y, p) {\n S <- y[1:2]; I <- y[2 + 1:2]\n"
    " x <- p['k']*rowSums(S*C*rbind(I, I))\n list(c(-S*p['k']*C %*% I, x - I/sum(y)))\n}",
    "MATLAB": "function d = f(t, y, k)\nC = [4 1; 2 3]; d = zeros(4, 1);\nx = k*y(1:2).*(C*y(3:end));\n"
    "for i = 1:2\n d(i) = -x(i);\nend\nd(3:4) = x - y(3:4)/sum(y);\nend",
    "Julia": "function f(du, u, p, t)\n N = sum(x for x in u)\n C = [4 1; 2 3]\n S = @view u[1:2]\n"
    " dI = @view du[3:4]\n x = p.k .* S .* (C*u[3:end])\n du[1:2] .= -x\n @. dI = x - u[3:4]/N\nend",
}


@pytest.mark.parametrize("language", GROUPS)
def test_arrays_follow_their_language(language):
    y = {"A": 0.3, "B": 0.5, "X": 0.7, "Y": 1.1}
    cases = K * np.array([0.3, 0.5]) * (np.array([[4, 1], [2, 3]]) @ [0.7, 1.1])
    assert rates(spec(GROUPS[language], {"k": K}, y, list(y)), **y) == [*-cases, *(cases - np.array([0.7, 1.1]) / 2.6)]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("f <- function(t, x, p) list(c(dx = 2*t %% 3 + -7 %/% 2 + log(8, 2)+round(t + 0.5) + max(1:3, t)))", 8),
        ("function d = f(t, y)\nx = y(1);\nd = 2^t^3 + mod(-t, 3) + rem(-t, 3) + round(t + 0.5) + sum([1 -t]);", 65),
        ("function f(d, u, p, t)\nx = u[1]\nd[1] = 2^t^3 + -t % 3 + log(2, 8) + 1/2t + 2t^2\nend", 265.25),
        ("def f(t, y):\n x, = y\n return [-t % 3 + (t or 5) + math.log(8, 2) + len([1]*2 + [3]) - 1]", 8),
    ],
    ids=["R", "MATLAB", "Julia", "Python"],
)
def test_operators_follow_their_language(text, value):
    assert rates(spec(text, {}, {"x": 1}), x=1) == [value]


def test_states_that_are_changed_before_they_are_named():
    text = "f <- function(t, y, p) {\ny <- 2*y\nwith(as.list(c(y, p)), list(c(-k*U*V/4, k*U*V/4 - w*V/2)))}"
    assert rates(spec(text, states=["U", "V"])) == RIGHT
    with pytest.raises(InputError, match=r"line 3.*\[model\] states"):
        spec(text)


def test_dotted_names_and_a_librarys_pi():
    text = "dU <- -k.h*U*V*cos(2*pi*t)\ndV <- k.h*U*V - w*V"
    for parameters in {"k.h": K, "w": W}, {"k": {"h": K}, "w": W}, {"k_h": K, "w": W}:
        assert rates(spec(text, parameters)) == RIGHT
    assert rates(spec("def f(t, y, pi):\n x, = y\n return [np.pi*pi]", {"pi": 2}, {"x": 1}), x=1) == [2 * math.pi]


def test_a_file_of_odin_brings_its_values():
    text = """gen <- odin::odin({
    deriv(U) <- -k*U*V/N
    deriv(V) <- k*U*V/N - w*V*time/2
    initial(U) <- N - V0
    initial(V) <- V0
    V0 <- share*N
    output(total) <- U + V
    N <- user(2, min = 0)
    share <- user()
    k <- parameter(1.7)
    w <- 0.6
    })"""
    found = spec(text, {"share": 0.1, "N": 1}, {})
    assert rates(found) == RIGHT and list(found.reported) == ["U", "V", "total"]
    start = substitute(found.initial, {symbol(name): const(value) for name, value in found.fixed.items()})
    assert [each.value for each in start] == [U, V]


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        (
            "def f(t, z, k, w):\n U, V = z\n a = besseli(k)\n c = unused(1)\n b = np.random.rand()\n return [a, b*w]",
            ["line 3: the function 'besseli'", "    a = besseli(k)", "line 5: this is random"],
        ),
        ("def f(t, z):\n U, V = z\n __import__('os').system('true')\n return [k, w]", ["line 3"]),
        ("def f(t, z):\n U, V = z\n return [k.__class__, z.__class__]", ["line 3"]),
        ("def f(t, z):\n U, V = z\n return [np.zeros(1e12).sum()*k, w]", ["cells"]),
        ("def f(t, z):\n U, V = z\n while U > 1:\n  U = U/2\n return [k*U, w]", ["'while' is not read"]),
        ("on = 0\ndef f(t, z):\n global on\n U, V = z\n if V > 1: on = 1\n return [k*on, w]", ["[events]"]),
        ("f <- function(t, y, p) {\nif (t > 1) on <<- 1\nlist(c(U = k*on, V = w))}", ["line 2", "[events]"]),
        ("def f(t, z):\n return [k*z[0], w*z[1]]", ["nothing names the state at position 0", "states = "]),
        ("def f(t, z):\n U, V = z\n return [k, w]\ndef g(t, z):\n U, V = z\n return [w, k]", ["line 1", "line 4"]),
        ("c = 1\ndef f(z, t):\n U, V = z\n return [k*c, w]\nodeint(f)\nc = 2\nodeint(f)", ["changes 'c'"]),
        ("c = [1]\nc.append(2)\ndef f(z, t):\n U, V = z\n return [k*c[5], w]", ["line 5"]),
        ("function d = f(t, y)\nU = y(1); V = y(2);\nd = [k*(0 < t < 1); w];", ["a < x && x < b"]),
        (
            "f <- function(t, y, p) with(as.list(c(y, p)), {\ndU <- k\ndV <- w\nlist(c(dU, dV))})\nc(V=1, U=2)",
            ["by position"],
        ),
        ("function d = f(t, y, Z)\nU = y(1); V = y(2);\nd = [k*Z(1, 1); w];", ["a delay", "chain of stages"]),
        (
            "deriv(U[]) <- k\ninitial(U) <- 1\nupdate(V) <- w",
            ["line 1: odin's arrays", "line 3: this makes a model in"],
        ),
        ("c1 <- 1\nassign('c1', 2)\nf <- function(t, y, p) list(c(U = k*c1, V = w))", ["line 2", "assign()"]),
        ("c = 1\nwith open('x') as c: pass\ndef f(t, z):\n U, V = z\n return [k*c, w]", ["line 2"]),
        ("def f(t, z):\n U, V = z\n return [k*((U > 1) + (V > 1)), w]", ["line 3", "two comparisons"]),
        (
            "function f(u, p, t)\nU, V = u\nc = 1\ng() = (c = 2)\ng()\n[k*c, w]\nend",
            ["line 5", "the function around it"],
        ),
        ("c = 1;\nf = @(t, y) [c*k; w];\nc = 2;", ["changes 'c'"]),
        ("def f(t, z):\n U, V = z\n return np.array([k, w], dtype=int)", ["integers"]),
        ("function d = f(t, y, p)\nU = y(1); V = y(2);\nd = [k*length(p); w];", ["size of 'p'"]),
        ("par k=1\nU'=-k*U\n@ total=9\ndone", ["XPP", "    par k=1"]),
        ("METHOD RK4\nd/dt(U) = -k*U\nINIT U = 1", ["Berkeley Madonna"]),
        ("functions {\n real[] f(real t, real[] y) {\n dy[1] = -k*y[1];\n return dy;\n}}", ["Stan"]),
        ("model sir\n J0: U -> V; k*U*V\nend", ["Antimony", "SBML"]),
        ("dU = -k*U*V*dt - w*U*dW\ndV = k*U*V*dt", ["noise"]),
        (r"{}^{C}D_t^{\alpha} U = -k U V", ["fractional order"]),
        ("U' = -k*U @ V\nV' = k/U V\nX' 3", ["equation 1", "[indices]", "    V' = k/U V", "equation 3"]),
        ("U' = -kk*U\nV' = sinn(w)\nX' = zeta", ["equation 1: 'kk'", "equation 2", "'zeta'", "    X' = zeta"]),
    ],
)
def test_a_refusal_quotes_every_line_that_blocks(text, parts):
    with pytest.raises(InputError) as error:
        spec(text)
    assert [part for part in parts if part not in str(error.value)] == []
    assert "unused" not in str(error.value)


def test_an_assignment_within_an_expression_takes_effect():
    text = "c = 1\nprint(c := 2)\ndef f(t, z):\n U, V = z\n return [k*c, w*V]"
    assert rates(spec(text)) == [2 * K, W * V]


def test_a_position_from_the_end_needs_the_states():
    text = "def f(t, y):\n d = np.zeros_like(y)\n U = y[0]\n V = y[-1]\n d[0] = -k*U*V\n d[-1] = w*V\n return d"
    with pytest.raises(InputError, match="states = "):
        spec(text)
    assert rates(spec(text, states=["U", "V"])) == [RIGHT[0], W * V]


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(st.sampled_from([*SCRIPTS.values(), *GROUPS.values()]), st.data())
def test_a_damaged_script_gives_a_model_or_our_error(text, data):
    pieces = re.findall(r"\w+|\W", text)
    for _ in range(data.draw(st.integers(1, 3))):
        pieces[data.draw(st.integers(0, len(pieces) - 1))] = data.draw(st.sampled_from(["", *sorted({*pieces})]))
    try:
        found = spec("".join(pieces))
    except InputError as error:
        assert str(error).startswith("spec, ")
    else:
        assert found.model.rates == load_stored(found.data).model.rates
