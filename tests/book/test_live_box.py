"""The live box, as its notebook writes it, in Chromium."""

import html
import json
import math
import re

import pytest
from playwright.sync_api import expect

import rap

pytestmark = [pytest.mark.book, pytest.mark.house]

SIGMAS = 4.5  # for about ten comparisons, a false alarm in 10^4 seeds
HEIGHT = 660  # of the frame that the notebook asks for
SCREEN = "() => [...document.querySelectorAll('canvas')].map(canvas => canvas.toDataURL())"
CHOOSE = """walls => {
    const names = Object.keys(walls);
    for (const name of names) $(name).value = DATA[name].indexOf(walls[name]);
    $(names.at(-1)).dispatchEvent(new Event("input"));
    return names.map(name => $(`${name}-value`).textContent);
}"""
FILM = """() => {  // the words in the box in each frame of one particle's life, at ten frames a second
    const pen = $("box").getContext("2d"), film = [];
    pen.fillText = words => film.at(-1).push(words);
    shown = new Shown(walls, shownRandom);
    crowd.run = () => {};  // it is tested elsewhere, and is most of the work
    while (!shown.fate && film.length < 2000) {
        film.push([]);
        frame((lastFrame ?? 0) + 100);
        cancelAnimationFrame(request);
    }
    delete pen.fillText;
    return film.map(words => words.join(" | "));
}"""
FRAMES = """async count => {
    for (let k = 0; k < count; k++) await new Promise(requestAnimationFrame);
}"""


@pytest.fixture(scope="module")
def live_box(real_build):
    executed = real_build / "html/_sources/notebooks/live_box.ipynb"
    assert f'"height": {HEIGHT}' in executed.read_text(encoding="utf-8")
    return real_build / "html/files/live_box.html"


@pytest.fixture
def visit(watched, live_box):
    """Return a function that opens the box afresh. Any fault fails the test."""
    tab, faults = watched
    faults.clear()

    def visit(file=live_box, width=720, motion="reduce", height=HEIGHT):
        tab.set_viewport_size({"width": width, "height": height})
        tab.emulate_media(reduced_motion=motion)
        tab.goto(file.as_uri())
        return tab

    yield visit
    assert faults == []


def choose(tab, **walls):
    """Move the sliders together, so that the box restarts only once."""
    assert tab.evaluate(CHOOSE, walls) == [f"{value:g}" for value in walls.values()]


def numbers(tab, name):
    return [float(x) for x in re.findall(r"\d+(?:\.\d+)?", tab.inner_text(f"#{name}").replace(",", ""))]


def moves(tab):
    tab.evaluate(FRAMES, 3)
    before = tab.evaluate(SCREEN)
    tab.evaluate(FRAMES, 5)
    return tab.evaluate(SCREEN) != before


@pytest.mark.parametrize(
    ("p", "r", "v", "n"),
    [
        (0, 1, 1, 100_000),
        pytest.param(0.75, 1, 1, 50_000, marks=pytest.mark.weekly),
        (0.75, 0.5, 1, 50_000),
        (0.9, 0.01, 1, 30_000),  # some speeds fall below what x can hold
        (1, 0.01, 1, 30_000),
        pytest.param(1, 0.1, 1, 5000, marks=pytest.mark.weekly),
        (1, 0.15, 1, 200),  # the cut-off lies below that too
        (0.5, 1, 0.001, 50_000),
        pytest.param(1, 0.01, 0.01, 20_000, marks=pytest.mark.weekly),
        pytest.param(0.75, 0.5, 100, 50_000, marks=pytest.mark.weekly),
        (1, 0.01, 1000, 10_000),
    ],
)
def test_the_mean_on_show_agrees_with_the_solver(visit, p, r, v, n):
    tab, exact = visit(), rap.solve(p, r)(0, v)
    choose(tab, p=p, r=r, v=v)
    tab.evaluate("n => { crowd.run(1e8, n); draw(); }", n)  # what the frames do, without the wait
    (count,), (mean, stderr) = numbers(tab, "count"), numbers(tab, "mean")
    assert count >= n
    widest = 2 if v == 1 else 6  # away from v = 1, rare survivors carry the mean
    assert 0.3 < stderr * math.sqrt(count) / exact < widest  # an inflated error bar would pass anything
    assert abs(mean - exact) < SIGMAS * stderr
    assert numbers(tab, "solver") == [pytest.approx(exact, rel=5e-4)]


@pytest.mark.parametrize("v", [1, 0.01, 10])
def test_the_histogram_has_the_shape_that_the_simulator_gives(visit, v):
    tab, n = visit(), 50_000
    choose(tab, p=0.75, r=0.5, v=v)
    counts, axis, total = tab.evaluate("n => (crowd.run(1e8, n), [crowd.counts, crowd.axis, crowd.n])", n)
    assert max(counts) < total / 3  # the bins resolve it
    times = rap.simulate(0, v, p=0.75, r=0.5, n=total, seed=1).times
    for bins in (1, 3, 10, 30) if v == 1 else (10, 20, 30):
        edge = axis["low"] + (axis["high"] - axis["low"]) * bins / len(counts)
        ours, theirs = sum(counts[:bins]), (times < (10**edge if axis["logarithmic"] else edge)).sum()
        assert abs(ours - theirs) < SIGMAS * math.sqrt(2 * theirs * (1 - theirs / total))


def test_a_flight_too_slow_for_a_double_still_gains_speed_as_mckean_says(visit):
    gains = visit().evaluate("""() => {
        const particle = new Particle({p: 1, r: 1, v: 1, gamma: 0}, generator(1, 2, 3));
        return Array.from({length: 10000}, (_, k) => {
            particle.leave(-2000);
            for (let steps = 0; particle.bounces === k && steps < 1e4; steps++) particle.step();
            return particle.logSpeed + 2000;
        });
    }""")
    stderr = 2 * math.pi / 3 / math.sqrt(len(gains))
    assert sum(gains) / len(gains) == pytest.approx(math.pi / math.sqrt(3), abs=SIGMAS * stderr)


def test_it_plays_by_itself_until_paused(visit):
    tab = visit(motion="no-preference")
    tab.wait_for_function("crowd.n >= 3")
    assert moves(tab)
    tab.get_by_role("button", name="Pause").click()
    assert not moves(tab)
    tab.get_by_role("button", name="Play").click()
    assert moves(tab)


def test_reduced_motion_gets_a_finished_picture_that_waits(visit):
    tab = visit(motion="reduce")
    assert numbers(tab, "count")[0] > 1000
    assert not moves(tab)
    choose(tab, p=0.5)
    assert not moves(tab)
    tab.get_by_role("button", name="Play").click()
    assert moves(tab)


def test_asking_for_reduced_motion_stops_it(visit):
    tab = visit(motion="no-preference")
    tab.emulate_media(reduced_motion="reduce")
    expect(tab.locator("#pause")).to_have_text("Play")
    assert not moves(tab)


def test_it_idles_off_screen(visit, live_box):
    host = live_box.with_name("host.html")
    # A frame from another file would be throttled by Chromium itself. One from the same site is not.
    inside = html.escape(live_box.read_text(encoding="utf-8"))
    frame = f'<iframe srcdoc="{inside}" height="{HEIGHT}"></iframe>'
    host.write_text(f'<meta charset="utf-8"><div style="height: 3000px"></div>{frame}', encoding="utf-8")
    tab = visit(host, motion="no-preference")
    box = tab.frames[1]
    tab.evaluate(FRAMES, 20)
    assert box.evaluate("shown.t") == 0
    tab.locator("iframe").scroll_into_view_if_needed()
    box.wait_for_function("shown.t > 0")
    tab.evaluate("scrollTo(0, 0)")
    box.wait_for_function("!onScreen", polling=50)
    before = box.evaluate("shown.t")
    tab.evaluate(FRAMES, 20)
    assert box.evaluate("shown.t") == before


@pytest.mark.parametrize("r", [0.01, 0.1])
def test_the_lens_frames_every_bounce_of_a_collapse(visit, r):
    tab = visit()
    choose(tab, p=1, r=r)
    arches = tab.evaluate("""() => {
        const film = new Shown({...walls, gamma: 0.04}, generator(1, 2, 3)), arches = [];  // a deep cut-off
        while (!film.fate) {
            const {wait, seconds, wall, view, logScale} = film.flight;
            film.played = wait + 0.999 * seconds;
            const path = film.path(wall, view.width, view.time), end = path.findIndex(([, , hit]) => hit);
            const height = Math.max(...path.slice(0, end).map(([x]) => x));
            if (view.lens) arches.push([height, path[end][1], view.width]);
            film.run(0.002 * seconds);
        }
        return arches;
    }""")
    heights, durations, log_widths = zip(*arches, strict=True)
    assert len(arches) > 50
    assert all(0.3 < size < 0.9 for size in heights + durations)  # as fractions of the lens
    assert log_widths[-1] < 3 * math.log(1e-100)  # far past the last digit of the clock


def test_a_collapse_zooms_in_without_end_and_absorption_does_not(visit):
    tab = visit()
    tab.get_by_role("button", name="Show a collapse").tap()
    assert numbers(tab, "p-value") == [1]
    assert numbers(tab, "r-value")[0] < rap.R_CRITICAL
    film = tab.evaluate(FILM)
    assert len(set(re.findall(r"zoom × 10[⁰¹²³⁴⁵⁶⁷⁸⁹]+", " ".join(film)))) > 15
    assert re.search(r"zoom × 10[⁰¹²³⁴⁵⁶⁷⁸⁹]{2}, and so on \| collapsed$", film[-1])
    assert tab.evaluate("shown.particle.logSpeed") < math.log(1e-10)
    choose(tab, p=0, v=10)
    film = tab.evaluate(FILM)
    assert film[-1].endswith("absorbed")
    assert "zoom" not in " ".join(film)


def test_a_fast_particle_is_slowed_until_the_eye_can_follow(visit):
    tab = visit()
    choose(tab, p=1, r=1, v=1000)
    bounces, t = tab.evaluate("shown = new Shown(walls, shownRandom), shown.run(6), [shown.bounces, shown.t]")
    assert 3 < bounces < 20
    assert bounces <= 1000 * t + 1e-3 < bounces + 1.01  # each crossing takes 1 / v on its clock


def test_the_back_button_leaves_sliders_and_particle_in_step(visit):
    tab = visit()
    for name in "prv":
        tab.locator(f"#{name}").press("Home")
    tab.goto("about:blank")
    tab.go_back()
    tab.evaluate(FRAMES, 5)
    for name in "prv":
        simulated = tab.evaluate(f"[DATA.{name}[$('{name}').value], walls.{name}]")
        assert simulated == numbers(tab, f"{name}-value") * 2


def test_it_follows_the_colour_scheme_of_the_page_around_it(visit, live_box):
    host = live_box.with_name("themed.html")
    frame = f'<iframe src="{live_box.name}" width="700" height="{HEIGHT}"></iframe>'
    host.write_text(f'<link rel="icon" href="data:,"><body style="color-scheme: light">{frame}')
    tab = visit(host)
    box = tab.frames[1]
    wall = "$('box').getContext('2d').getImageData(48, 20, 1, 1).data[0]"
    for scheme, ground, ink in (
        ("dark", "rgb(20, 24, 30)", "> 180"),
        ("light", "rgb(255, 255, 255)", "< 60"),
    ):
        tab.evaluate(f"document.body.style.colorScheme = '{scheme}'")
        expect(box.locator("html")).to_have_css("background-color", ground)
        box.wait_for_function(f"{wall} {ink}", timeout=5000)  # it is paused, so it must redraw by itself


def test_it_takes_the_single_speed_of_a_released_notebook(visit, root, live_box):
    exact = rap.solve(0.5, 0)(0, 2)
    data = {
        "v": 2,
        "seed": 1,
        "p": [0.5],
        "r": [0],
        "first": {"p": 0, "r": 0},
        "gamma": [[0.5]],
        "T": [[exact]],
    }
    template = (root / "rapbook/widgets/live_box.html").read_text(encoding="utf-8")
    file = live_box.with_name("released.html")
    file.write_text(template.replace("{/* from the notebook */}", json.dumps(data)), encoding="utf-8")
    tab = visit(file, width=288, height=620)
    mean, stderr = numbers(tab, "mean")
    assert abs(mean - exact) < SIGMAS * stderr < 0.05 * exact
    expect(tab.get_by_role("slider")).to_have_count(2)
    assert tab.evaluate("document.documentElement.scrollHeight") == 620


@pytest.mark.parametrize("r", [0.2, 1])
def test_endless_bouncing_is_called_infinite(visit, r):
    tab = visit()
    choose(tab, p=1, r=r)
    assert "infinite" in tab.inner_text("#solver")
    assert numbers(tab, "mean") == numbers(tab, "count") == []
    tab.get_by_role("button", name="Play").click()
    assert moves(tab)


def test_the_keyboard_reaches_labelled_controls(visit):
    tab = visit()
    for name, label in (("p", "Reflection"), ("r", "Restitution"), ("v", "Launch speed")):
        (before,) = numbers(tab, f"{name}-value")
        tab.keyboard.press("Tab")
        tab.keyboard.press("ArrowLeft")
        slider = tab.get_by_role("slider", name=label)
        assert [float(slider.get_attribute("aria-valuetext"))] == numbers(tab, f"{name}-value") < [before]
    tab.keyboard.press("Tab")
    tab.keyboard.press("Enter")
    assert moves(tab)


@pytest.mark.parametrize("width", [288, 565, 800])  # a phone less its margins; the narrowest two columns
def test_it_fits_its_frame(visit, width):
    tab = visit(width=width)
    for walls in ({"v": 1}, {"p": 1, "r": 0.05, "v": 0.001}, {"r": 1}):
        choose(tab, **walls)
        assert tab.evaluate(
            "[document.documentElement.scrollWidth, document.documentElement.scrollHeight]"
        ) == [width, HEIGHT]
        assert all(canvas.bounding_box()["height"] > 90 for canvas in tab.locator("canvas").all())
