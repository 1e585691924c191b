"""The explorer, in Chromium. Curves are read off the screen, against the axes' own ticks."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import rap
from rapbook.widgets import explorer

pytestmark = pytest.mark.book

PS, RS = [0, 0.3, 0.6, 0.9, 1], [0, 0.01, 0.15, 0.163, 0.6, 1]
ASKED = np.geomspace(1e-4, 1e6, 201)
SPEEDS = np.array([float(f"{v:.2e}") for v in ASKED])  # as the page prints them
HEIGHT = 620  # of the frame that `Page.interactive` gives it
DIGITS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
BOXES = """selector => [...document.querySelectorAll(selector)].map(node => {
    const {left, right, top, bottom} = node.getBoundingClientRect();
    return [left, right, top + 2, bottom - 2];
})"""


@pytest.fixture(scope="module")
def solutions():
    return [[rap.solve(p, r) for r in RS] for p in PS]


@pytest.fixture(scope="module")
def file(solutions, tmp_path_factory):
    file = tmp_path_factory.mktemp("explorer") / "explorer.html"
    file.write_text(explorer.page(solutions, ASKED), encoding="utf-8")
    return file


@pytest.fixture(scope="module")
def watched(watched):
    """Here a message on the console is a fault too, such as one about a NaN in a path."""
    tab, faults = watched
    tab.on("console", lambda message: faults.append(message.text))
    return watched


@pytest.fixture
def tab(watched, file):
    """The explorer, opened afresh. Any fault fails the test."""
    tab, faults = watched
    faults.clear()
    tab.set_viewport_size({"width": 720, "height": HEIGHT})
    tab.goto(file.as_uri())
    yield tab
    assert faults == []


def choose(tab, p, r):
    tab.locator("#p").fill(str(PS.index(p)))
    tab.locator("#r").fill(str(RS.index(r)))


def number(text):
    return float(re.sub(r"^e", "1e", re.sub(r"(?: × )?10(?=[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])", "e", text)).translate(DIGITS))


def read(tab, path):
    """Return the speeds and times at the corners of a path."""
    pixels = np.array(re.findall(r"[\d.-]+", tab.get_attribute(f"#{path}", "d")), float).reshape(-1, 2)
    values = []
    for axis, along, baseline in (("x", pixels[:, 0], 0), ("y", pixels[:, 1], 4)):
        code = f"ticks => ticks.map(tick => [+tick.getAttribute('{axis}'), tick.textContent])"
        places, names = zip(*tab.locator(f"text.{axis}").evaluate_all(code), strict=True)
        assert len(places) >= 3
        scale = np.polyfit(np.subtract(places, baseline), np.log([number(name) for name in names]), 1)
        values.append(np.exp(np.polyval(scale, along)))
    return values


def test_it_opens_where_its_chapter_starts(tab):
    assert number(tab.inner_text("#p-value")) < number(tab.inner_text("#r-value"))
    expect(tab.locator("text.law")).to_contain_text(["slope γ", "slope −1"])
    assert len(set(read(tab, "rungs")[0])) > 3


@pytest.mark.parametrize(
    ("p", "r", "fast"),
    [
        (0, 1, "slope −1"),
        (0.9, 0, "slope −1"),
        (0.3, 0.6, "slope −1"),
        (0.6, 0.6, "T ∼ (ln v) / v"),
        (0.9, 0.6, f"slope −ν = −{np.log(0.9) / np.log(0.6):.3f}"),
        (1, 0.15, "slope −ν = 0"),
    ],
)
def test_it_draws_the_solvers_curve_on_an_axis_that_fits(tab, p, r, fast):
    choose(tab, p, r)
    T = rap.solve(p, r)
    v, times = read(tab, "curve")
    np.testing.assert_allclose([v, times], [SPEEDS, T(0, SPEEDS)], rtol=5e-4)
    laws = [read(tab, "small")[1][0], read(tab, "large")[1][-1]]
    np.testing.assert_allclose(laws, times[[0, -1]], rtol=1e-3)
    assert (
        tab.locator("#curve").bounding_box()["height"] > 0.65 * tab.locator("#plot").bounding_box()["height"]
    )
    assert tab.locator("text.law").all_text_contents()[1] == fast
    nu = f"{abs(np.log(p) / np.log(r)):.4f}" if p * r else "∞"
    facts = f"γ = {T.gamma:.4f} ν = {nu} A = {T.amplitude:.4g} T(0, v) = {T(0, 1000):.4g}"
    critical = np.exp(-np.pi / np.sqrt(3))
    expect(tab.locator("#numbers")).to_have_text(f"{facts} rc = {critical:.5f}")


@pytest.mark.parametrize(("p", "r"), [(0.3, 0.6), (0.9, 0.01)])
def test_the_printed_time_is_the_solvers_at_the_printed_speed(tab, p, r):
    choose(tab, p, r)
    sweep = """slider => Array.from({length: +slider.max + 1}, (_, k) => {
        slider.value = k;
        slider.oninput();
        return [$("v-value").textContent, $("numbers").children[3].textContent.split("= ")[1]];
    })"""
    v, times = np.vectorize(number)(tab.locator("#v").evaluate(sweep)).T
    assert len(v) == len(ASKED)
    assert list(times) == [float(f"{time:.3e}") for time in rap.solve(p, r)(0, v)]


@pytest.mark.parametrize(("r", "count"), [(0, 1), (0.01, 4), (0.15, 8), (1, 1)])
def test_the_ladder_descends_from_the_chosen_speed_to_the_first_slow_rung(tab, r, count):
    choose(tab, 0.9, r)
    tab.locator("#v").fill("190")
    v, times = (ends.reshape(-1, 2).prod(1) ** 0.5 for ends in read(tab, "rungs"))
    np.testing.assert_allclose(v, SPEEDS[190] * r ** np.arange(count), rtol=5e-4)
    np.testing.assert_allclose(times, rap.solve(0.9, r)(0, v), rtol=2e-3)
    assert number(tab.inner_text("#v-value")) == SPEEDS[190]


def test_a_tap_on_the_plot_chooses_the_speed(tab):
    box = tab.locator("text.x", has_text="10⁵").bounding_box()
    tab.touchscreen.tap(box["x"] + box["width"] / 2, 300)
    expect(tab.get_by_role("slider", name="Speed")).to_have_attribute("aria-valuetext", "10⁵")


def test_a_pinned_curve_stays_until_it_is_unpinned(tab):
    tab.get_by_role("button", name="Pin this curve").tap()
    for p, r in (0.9, 0.01), (1, 1):
        choose(tab, p, r)
        np.testing.assert_allclose(read(tab, "pinned")[1], rap.solve(0.3, 0.6)(0, SPEEDS), rtol=5e-4)
        expect(tab.locator("text.pinned")).to_contain_text("p = 0.3, r = 0.6")
    expect(tab.locator("#numbers")).to_contain_text("T is infinite")
    tab.get_by_role("button", name="Unpin").tap()
    expect(tab.locator("#pinned, #curve")).to_have_count(0)


def test_the_keyboard_reaches_every_control(tab):
    for name, text in (("Reflection", "0"), ("Restitution", "0.163"), ("Speed", "891")):
        tab.keyboard.press("Tab")
        tab.keyboard.press("ArrowLeft")
        expect(tab.get_by_role("slider", name=name)).to_have_attribute("aria-valuetext", text)
    for pinned in (1, 0):
        tab.keyboard.press("Tab")
        tab.keyboard.press("Enter")
        expect(tab.locator("#pinned")).to_have_count(pinned)


def test_the_back_button_leaves_sliders_and_curve_in_step(tab):
    choose(tab, 0.9, 0.01)
    tab.goto("about:blank")
    tab.go_back()
    tab.evaluate("new Promise(requestAnimationFrame)")
    for name, stops in (("p", PS), ("r", RS)):
        assert stops[int(tab.input_value(f"#{name}"))] == number(tab.inner_text(f"#{name}-value"))


def test_it_follows_the_colour_scheme_of_the_page_around_it(tab, file):
    host = file.with_name("host.html")
    host.write_text(f'<link rel="icon" href="data:,"><iframe src="{file.name}" width="700"></iframe>')
    tab.goto(host.as_uri())
    for scheme, ground in (("dark", "rgb(20, 24, 30)"), ("light", "rgb(255, 255, 255)")):
        tab.evaluate(f"document.documentElement.style.colorScheme = '{scheme}'")
        expect(tab.frames[1].locator("html")).to_have_css("background-color", ground)


@pytest.mark.parametrize("width", [288, 565, 800])
def test_its_words_fit_the_frame_and_keep_apart(tab, width):
    tab.set_viewport_size({"width": width, "height": HEIGHT})
    ordinary = (0.3, 0.6, 140), (0, 1, 200), (0.6, 0.6, 5), (0.9, 0.6, 200), (0.9, 0.01, 100)
    for p, r, v in (1, 0.163, 140), *ordinary, (1, 0.15, 140), (1, 1, 0):  # the first has the longest numbers
        choose(tab, p, r)
        tab.locator("#v").fill(str(v))
        if (p, r, v) == ordinary[0]:
            tab.get_by_role("button", name="Pin this curve").tap()
        left, right, top, bottom = np.transpose(tab.evaluate(BOXES, "text, span, input, button"))
        assert min(left) >= 0
        assert max(right) <= width
        assert HEIGHT - 20 < max(bottom) <= tab.evaluate("document.documentElement.scrollHeight") == HEIGHT
        apart = (right[:, None] <= left) | (bottom[:, None] <= top)
        assert (apart | apart.T | np.eye(left.size, dtype=bool)).all()


def test_it_takes_any_grid(tab, file):
    other = file.with_name("other.html")
    other.write_text(explorer.page([[rap.solve(0.55, 0.25)]], [8, 2, 3, 3.0004, 5]), encoding="utf-8")
    tab.goto(other.as_uri())
    speeds = [2, 3, 3.0004, 5, 8]
    np.testing.assert_allclose(read(tab, "curve"), [speeds, rap.solve(0.55, 0.25)(0, speeds)], rtol=5e-4)


@pytest.mark.parametrize(
    ("lengths", "v", "message"),
    [
        ([1], [1, 1], "v must hold at least two"),
        ([1], [0, 1], "v must"),
        ([], [1, 2], "solutions must have"),
        ([1, 2], [1, 2], "solutions must have"),
    ],
)
def test_it_refuses_what_it_cannot_draw(lengths, v, message):
    with pytest.raises(ValueError, match=message):
        explorer.page([[rap.solve(0, 1)] * length for length in lengths], v)
