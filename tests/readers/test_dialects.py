"""Equations from papers, LaTeX and scripts are the ones in our own notation, or else are refused."""

import pytest

from sweep._readers.equations import parse_model, read_source
from sweep._spec import load
from sweep._spec.data.toml_text import parse_toml
from sweep._support.errors import InputError

VALUED = ["beta", "gamma", "mu", "N", "m", "k", "p", "tau", "omega", "T", "β", "γ", "beta_1", "mu_h", "I_0"]
SIR = "S' = -beta*S*I/N\nI' = beta*S*I/N - gamma*I\nR' = gamma*I"


def read(text, valued=VALUED):
    model = parse_model(text, valued=valued)
    return model.states, model.rates


@pytest.mark.parametrize(
    ("pasted", "clean"),
    [
        ("2 β S(t) I(t) - 2γI", "2*β*S*I - 2*γ*I"),
        ("β(1 - p)S + (m + k)(S + I)", "β*(1 - p)*S + (m + k)*(S + I)"),
        ("[β(t) S - {γ + m}] I + β[S + I]", "(β*S - (γ + m))*I + β*(S + I)"),
        ("βSI(t)/N + βSe^(-mI) + mSexp(-k)", "β*S*I/N + β*S*exp(-m*I) + m*S*exp(-k)"),
        ("S²I + I^p S + S^2 I + I^2(t) + N^-1 S", "S^2*I + I^p*S + S^2*I + I^2 + N^-1*S"),
        ("e^-t + e^t + e⁻ᵗS + np.e**k + math.e", "exp(-t) + exp(t) + exp(-t)*S + exp(k) + exp(1)"),
        ("cos(2πt/T) + cos(omega(t - tau))", "cos(2*pi*t/T) + cos(omega*(t - tau))"),
        ("S(1 + k cos(omega t)) + ln S + sin^2(t)", "S*(1 + k*cos(omega*t)) + log(S) + sin(t)^2"),
        ("2√S + ½ S + ⌊t⌋ + k(m)", "2*sqrt(S) + 0.5*S + floor(t) + k*m"),
        ("S.*I./N + S.^2 + 2.*k + t %% 7", "S*I/N + S^2 + 2*k + t % 7"),
        ("np.where((t > 1) & (t < 2), np.pi, math.log(S))", "pi if t > 1 and t < 2 else log(S)"),
        ("2*ifelse(t<-1 || !(k ~= 2), S, ifelse(t < 1, I, 0))", "2*(S if t < -1 or not k != 2 else I if t < 1 else 0)"),
        ("if (t < 1) S + k else if (t < 2) I else 0", "S + k if t < 1 else I if t < 2 else 0"),
        ("k*S + ... births\n  m*I - \\\n  p\n  + T*\n  N", "k*S + m*I - p + T*N"),
        ("k*(t % T) % the weekly part", "k*(t % T)"),
        ("k*S;  % births", "k*S"),
        ("γ I,   (2.1)", "γ*I"),
        (r"\beta_{1} SI^{2} - \mu_hS^2I + \beta_1\,S", "beta_1*S*I^2 - mu_h*S^2*I + beta_1*S"),
        (r"\dfrac{\beta S}{1 + mI} I + \frac12 S + S\frac{t}{T}", "beta*S/(1 + m*I)*I + 0.5*S + S*(t/T)"),
        (r"\sqrt{S} I + \sqrt[3]{S} + \exp\{-kt\} \cdot \ln 2", "sqrt(S)*I + S^(1/3) + exp(-k*t)*log(2)"),
        (r"\mu_{\text{h}}^2 + \mu^{2}_{h} + {\beta}_{1}{S}(t)", "mu_h^2 + mu_h^2 + beta_1*S"),
        (r"\left| S - I \right| \times \Bigl[k + \mathrm{e}^{-t}\Bigr] % note", "abs(S - I)*(k + exp(-t))"),
        (r"k \left( S \right. \nonumber \\ & \quad \left. + I \right) \\ &- m. \label{a_b}", "k*(S + I) - m"),
        (r"\begin{cases} kI, & \text{if } t < T \\ 0 & \text{otherwise.} \end{cases}", "k*I if t < T else 0"),
        (r"\begin{cases} kI, & 0 \le I \le I_0, \\ m, & I > I_0. \end{cases}", "k*I if I <= I_0 else m"),
        (
            r"S \left\{ \begin{array}{ll} m & t \ge 9 \\ k & T \le t < 9 \\ p & T > t \end{array} \right.",
            "S*(p if t < T else k if t < 9 else m)",
        ),
    ],
)
def test_expressions(pasted, clean):
    assert read(f"S' = 1\nI' = {pasted}") == read(f"S' = 1\nI' = {clean}")
    as_read = read_source(f"S' = 1\nI' = {pasted}", names={"parameters": VALUED}).as_read
    assert read("\n".join(as_read)) == read(f"S' = 1\nI' = {clean}")


SYSTEMS = {
    "paper": "dS(t)/dt = −beta S I/N,  I'(t) = beta S I/N − gamma I;  d/dt R(t) = gamma I.",
    "latex": r"""\begin{equation}\label{sir} \left\{ \begin{aligned}
        \frac{\mathrm{d}S}{\mathrm{d}t} &= -\beta S I / N, \\[2pt]
        \dot I(t) &= \beta SI/N
            - \gamma I, & \frac{d}{dt} R &= \gamma I \qquad (3)
        \end{aligned} \right. \end{equation}""",
    "converted": r"""$$\left\{ {\begin{array}{*{20}l} {\frac{{{\text{d}}S}}{{{\text{d}}t}} = - \beta SI/N,} \hfill \\
        {{I}^{\prime } = \beta SI/N - \gamma I} \\ {\dot{R} = \gamma I} \end{array} } \right.$$""",
    "numbered": "(1) -dS/dt = beta*S*I/N\n(2a) I' = beta*S*I/N - gamma*I\n3. R' = gamma*I",
    "rows": "\\dot{S} = -\\beta SI/N\n\\dot{I} = \\beta SI/N - \\gamma I\n$R' = \\gamma I$",
    "python": """import numpy as np
def deriv(y, t, N, beta, gamma):
    S, I, R = y
    dSdt = -beta * S * I / N
    dI_dt = beta * S * I / N - gamma * I
    dRdt = gamma * I
    return np.array([dSdt, dI_dt, dRdt])""",
    "r": """sir <- function(time, state, parameters) {
  with(as.list(c(state, parameters)), {
    dS <- -beta * S * I / N
    dI <- beta * S * I / N -
      gamma * I
    dR <- gamma * I
    return(list(c(dS, dI, dR)))
  })
}""",
    "matlab": """function dydt = sir(t, y, p)
% States
S = y(1); I = y(2); R = y(3);
beta = p.beta;
dS = -beta*S*I/N; dI = beta*S*I/N ...
    - gamma*I;  % infected
dR = gamma*I;
dydt = [dS; dI; dR];
end""",
    "bare": "dS = -beta*S*I/N\ndI = beta*S*I/N - deaths\ndR = deaths\ndeaths = gamma*I",
    "odin": "deriv(S) <- -beta*S*I/N\nderiv(I) <- beta*S*I/N - gamma*I\nderiv(R) <- gamma*I",
    "function": "f(S, I) = beta S I/N\nS' = -beta*S*I/N\nI' = f(S, I) - gamma I\nR' = gamma I",
    "flows": "cases = beta*S*I/N\nS → I: cases\nI -> R: gamma I",
}


@pytest.mark.parametrize("form", SYSTEMS)
def test_systems(form):
    model = spec(SYSTEMS[form], parameters={"beta": 1, "gamma": 1, "N": 1}).model
    states, rates = model.states, model.rates
    assert states == ("S", "I", "R")
    assert rates[1:] == read(SIR)[1][1:]
    assert rates[0] in (read(SIR)[1][0], read(SIR.replace("-beta*S*I/N", "-(beta*S*I/N)"))[1][0])


@pytest.mark.parametrize("key", ["k_{-1}", "k_-1", "k₋₁", "k_minus1"])
@pytest.mark.parametrize("text", [r"\dot S = -k_{-1} S", "S' = -k₋₁*S"])
def test_a_rate_constant_with_a_minus(text, key):
    assert spec(text, parameters={key: 2}).fixed == {"k_minus1": 2}


def test_a_rate_may_use_another():
    assert read("dSdt = -k*S\ndIdt = -dSdt - I") == read("S' = -k*S\nI' = -(-k*S) - I")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("k/m S", "k/(m*S) or (k/m)*S"),
        ("1/2 S", "1/(2*S) or (1/2)*S"),
        ("k/SI", "k/(S*I) or (k/S)*I"),
        ("k/(m + 1)(S + 1)", "may mean"),
        ("S^2I", "S^(2*I) or (S^2)*I"),
        ("e^-mt", "exp(-m*...) or exp(-m)*..."),
        ("e^-m*t", "exp(-m*...)"),
        (r"\beta e^-mt", "exp(-m*...)"),
        ("sin omega t", "where sin ends"),
        (r"\cos\frac{2\pi}{T} t", "where cos ends"),
        ("I(t - tau)", "chain of stages"),
        (r"I^{2}(t - \tau)", "delay"),
        ("(S I)(t - tau)", "delay"),
        ("beta(t - tau) S", "delay"),
        ("I(0)", "at one time"),
        ("k(I) S", "Define a function"),
        ("flor(S)", "Did you mean 'floor'?"),
        ("(S + I)2", "operator is missing"),
        ("(S + I) (2)", "equation's number"),
        ("1½ S", "operator is missing"),
        ("k I   t > 0", "remark"),
        (r"k I \quad t", "remark"),
        (r"k - \\ - m", "one sign or two"),
        ("S + ... + I\n+ k", "Write each one"),
        ("S % infection", "start a comment with #"),
        ("kk", "'kk' has no value"),
        ("St", "'St' has no value"),
        (r"\frac{d S}{d t}", "derivative"),
        ("S.^m.^k", "MATLAB"),
        ("2*t %% 7", "in R"),
        ("k*time", "write t"),
        (r"k^\label{", "missing"),
        ("np.sinc(S)", "not known"),
        ("y[1]", "remove it"),
        (r"\begin{cases} k & t < 1 \\ m & t > 2 \end{cases}", "otherwise"),
        (r"\begin{cases} k & p < 1 \\ m & p > 1 \end{cases}", "otherwise"),
        (r"\sum_j I_j", "[indices]"),
        (r"\gama I", r"Did you mean '\gamma'?"),
        ("\beta S", "between ''' and '''"),
        ("S/\tau", "between ''' and '''"),
        ("1\nS(0) = 9", "[initial]"),
        ("g(S)\ng(I) = I^2", "cannot be taken"),
        ("1\nS -> R: k", "either flows or one equation"),
        ("1\nA + B -> C: k", "at most one state"),
        ("1\nA -> B: k\nB -> C: k +", "equation 4"),
    ],
)
def test_what_is_unclear_is_refused(text, message):
    with pytest.raises(InputError) as error:
        read(f"S' = 1\nI' = {text}")
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("text", "valued", "message"),
    [
        ("S' = βSI\nI' = 1", ["β", "βS"], "may mean"),
        ("S' = 2e-3 S", ["e"], "2*e - 3"),
        ("S' = e^(-m S)", ["e", "m"], "exp(x)"),
        ("S' = floor(t)", ["floor"], "math.floor"),
        ("dS <- -S*I/dI\ndI <- 7", [], "may be the rate of I"),
        ("dS <- -S*I\ndI <- S*I", ["S"], "move S to [initial]"),
        ("dS <- -bS", ["b"], "'bS' has no value"),
    ],
)
def test_what_the_names_make_unclear_is_refused(text, valued, message):
    with pytest.raises(InputError) as error:
        read(text, valued)
    assert message in str(error.value)


def test_our_own_notation_keeps_its_meaning():
    text = """S' = dS + dSdt + dIdt + e^(-kS) + 2e-3 + ln*floor*not + (k<-1) + t % end + for + function
    function = exp(t)
    dS = k*S
    dSdt = I
    dIdt = 2
    for = 3"""
    valued = ["e", "k", "kS", "ln", "floor", "not", "I", "end"]
    model = parse_model(text, valued=valued)
    assert (model.states, set(model.parameters)) == (("S",), set(valued))
    assert not read_source(text, names={"parameters": valued}).as_read


def spec(equations, **tables):
    return load({"solver": {"t_end": 1}, **tables, "model": {"equations": equations, **tables.get("model", {})}})


def test_values_and_events_take_the_same_spellings():
    def of(beta, when, change, masks):
        loaded = spec(
            "S' = -beta*S",
            parameters={"beta": beta, "R0": 2, "γ": [1, 2]},
            events={"stop": {"when": when, "set": {"S": change}}},
            scenarios={"usual": {}, "masks": {"beta": masks}},
        )
        return loaded.parameters, loaded.model.events[0].when, loaded.model.events[0].changes

    pasted = of(r"\frac{R0 \gamma}{2}", "S(t) > 2γ && t > 1", "(1 - γ)S", "0.5 beta e^(-γ)")
    assert pasted == of("R0*γ/2", "S > 2*γ and t > 1", "(1 - γ)*S", "0.5*beta*exp(-γ)")
    with pytest.raises(InputError, match="operator is missing"):
        load("sir", parameters={"beta": "0.5 (0.3-0.7)"})


def test_a_name_with_draws_is_never_split(tmp_path):
    (tmp_path / "draws.csv").write_text("Ks\n1\n2\n")
    for samples in {"file": tmp_path / "draws.csv"}, {"kS": [1, 2]}:
        assert spec("S' = kS - k", parameters={"k": 1}, samples=samples).model.parameters == ("kS", "k")


def test_an_input_keeps_its_lag():
    inputs = {"m": {"time": [0, 1], "values": [1, 2]}}
    assert spec("S' = m(t - 2) S(t)", inputs=inputs).model.rates == spec("S' = m(t - 2)*S", inputs=inputs).model.rates
    with pytest.raises(InputError, match="or a product"):
        spec("S' = m(1 - p) S", inputs=inputs, parameters={"p": 1})


def test_latex_in_a_toml_string_that_takes_escapes():
    latex = "\\frac{dS}{dt} = -\\beta S - \\gamma \\tau \\\\\n\\dot{I} = \\nu"
    assert parse_toml(f'text = """{latex}"""\nunit = "a\\tb"', "a.toml") == {"text": latex, "unit": "a\tb"}
    with pytest.raises(InputError, match="single quotes"):
        parse_toml(r'text = "x = \\beta \gamma"', "a.toml")
