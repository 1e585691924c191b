"""The real book in a stock Firefox. Playwright cannot drive one, so this speaks WebDriver BiDi."""

import base64
import io
import json
import os
import shutil
import subprocess
from contextlib import closing

import numpy as np
import pytest
from PIL import Image
from websocket import create_connection

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
pytestmark = pytest.mark.skipif(not FIREFOX, reason="Firefox is not installed")

SHOWN = {"index": "figure", "green": "#eq-16", "model": "iframe", "explorer": "iframe"}
SET_THEME = """async (theme, selector) => {
    await MathJax.startup.promise;
    const {dataset} = document.documentElement;
    while (dataset.mode !== theme) document.querySelector(".theme-switch-button").click();
    document.querySelector(`article ${selector}`).scrollIntoView({behavior: "instant", block: "center"});
    await new Promise(done => setTimeout(done, 300));
    return document.querySelector(`article ${selector}`);
}"""


@pytest.fixture(params=["dark", pytest.param("light", marks=pytest.mark.weekly)])
def firefox(request, tmp_path):
    """Yield a theme, and a function that sends a command to a Firefox whose system has the other theme."""
    preferences = {"ui.systemUsesDarkTheme": int(request.param == "light"), "network.dns.disabled": True}
    lines = [f'user_pref("{name}", {json.dumps(value)});' for name, value in preferences.items()]
    (tmp_path / "user.js").write_text("\n".join(lines))
    command = [FIREFOX, "--headless", "--profile", tmp_path, "--remote-debugging-port", "0"]
    environment = os.environ | {"HOME": str(tmp_path)}
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = next(line.split()[-1] for line in process.stderr if "BiDi listening" in line)
            with closing(create_connection(f"{address}/session", 120, suppress_origin=True)) as socket:

                def send(method, **parameters):
                    socket.send(json.dumps({"id": 0, "method": method, "params": parameters}))
                    reply = json.loads(socket.recv())
                    assert reply["type"] == "success", reply
                    return reply["result"]

                send("session.new", capabilities={})
                yield request.param, send
        finally:
            process.terminate()


def test_the_sites_theme_wins_over_the_systems(real_build, firefox):
    theme, send = firefox
    tab = {"context": send("browsingContext.create", type="tab")["context"]}

    def greys(**options):
        png = base64.b64decode(send("browsingContext.captureScreenshot", **tab, **options)["data"])
        grey = np.array(Image.open(io.BytesIO(png)).convert("L"))
        return grey if theme == "dark" else 255 - grey  # so that the ground is near 0

    for page, selector in SHOWN.items():
        address = (real_build / f"html/book/{page}.html").as_uri()
        send("browsingContext.navigate", **tab, url=address, wait="complete")
        call = f"({SET_THEME})({theme!r}, {selector!r})"
        element = send("script.evaluate", expression=call, target=tab, awaitPromise=True)["result"]
        shown = greys(clip={"type": "element", "element": element})
        assert np.median(shown) < 50, page
        assert np.mean(shown > 120) > 0.003, page  # something is drawn
        columns = np.median(greys(), axis=0)
        assert columns.max() < 150, page  # no stripe of the other theme, such as a scrollbar
