"""A notebook as an untidy physicist writes it. Its page shows what JupyterLab does."""

import textwrap

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_raw_cell

from rapbook.builder._markdown import for_myst

MATHS = r"""
    ## Notes, with no title

    The time is $$T=1$$ for $v>0$. It costs \$5, and `$x$` is code.
    \begin{equation}
    a_1 * b_1 = c * d \label{one}
    \end{equation}
    so that
    \begin{align}
    x &= 1 \\

    - y &= 2 % a comment
    \end{align}
    $$
    \begin{align*} u &= 3 \\ w &= 4 \end{align*}
    $$
    and \\(p < 1\\), with \begin{pmatrix} 1 & 0 \end{pmatrix}.

    | speed | $|v|$ |
    |---|---|
    | slow | ~~none~~ |

    > Quoted: $$q =
    > 5$$

    <div class="alert">In a box, $r < r_c$.</div>
"""
PROSE = """
    ---
    first: kept
    ---
    #### A jump in level
    % of particles lost. See [below](#Fast-starts), [nothing](gone.txt), and https://example.org/runs.

    - [x] done

    ## Fast starts
    ![mine](figures/a.png) [numbers](figures/t.txt)

    <center><img src="figures/a.png" width=300></center>
"""
CODE = r"""
    import matplotlib.pyplot as plt, numpy as np
    from IPython.display import HTML, Latex, Markdown, display
    np.savetxt("output/t.csv", [1, 2])
    np.savetxt("empty/t.csv", [1, 2])
    np.savetxt("figures/t.txt", [7], fmt="%d")
    plt.imsave("figures/a.png", np.eye(40))
    display(Latex(r"The mean is $T = 2$ here."), Markdown(r"Also $$T = 3$$ there."))
    display(HTML('<img src="figures/a.png"> $w$ <script>const $a = 1, $b = 2</script>'))
    for lap in ("lap one", "lap two"):
        print(lap, end="\r", flush=True)
"""
UNTIDY = [
    new_markdown_cell(textwrap.dedent(MATHS).strip()),
    new_code_cell(textwrap.dedent(CODE)),
    new_raw_cell("A raw *note*"),
    new_markdown_cell(textwrap.dedent(PROSE).strip()),
]
WORDS = """() => {
    const copy = document.querySelector("article").cloneNode(true);
    copy.querySelectorAll(".cell_input, script, mjx-container").forEach(node => node.remove());
    return copy.textContent.replace(/\\s+/g, " ");
}"""


def add(book, name, cells):
    book.write(f"notebooks/{name}.ipynb", nbformat.writes(nbformat.v4.new_notebook(cells=cells)))


def test_an_untidy_notebook_is_published_as_it_reads(book, browser):
    add(book, "my_notes", UNTIDY)
    book.edit("_toc.yml", "chapters:\n", "chapters:\n- file: notebooks/my_notes\n")
    book.write("notebooks/my_notes.md", "# Its Jupytext twin\n")
    book.write("notebooks/figures/a.png", "what an earlier run left")
    (book.source / "notebooks/empty").mkdir()
    said = book.build()
    assert 'notebooks/my_notes.ipynb, cell 4 ("---"): WARNING' in said
    assert "gone.txt" in said
    assert "fast-starts" not in said.lower()

    with browser.new_context() as context:
        tab = context.new_page()
        tab.goto((book.html / "notebooks/my_notes.html").as_uri())
        tab.evaluate("async () => { await MathJax.startup.promise; }")
        words = tab.evaluate(WORDS)
        assert tab.locator("article mjx-container[display]").count() == 7
        assert tab.locator("article mjx-container:not([display])").count() == 6
        assert tab.locator("[data-mjx-error], mjx-container [fill=red]").count() == 0
        assert tab.eval_on_selector_all("article img", "all => all.map(i => i.naturalWidth)") == [40] * 3
        for selector in ("th >> nth=1", "s", "input:checked", "a[href='#fast-starts']:text('below')"):
            assert tab.locator(f"article {selector}").count() == 1, selector
        assert tab.locator("article a[href='https://example.org/runs']").count() == 1
        download = tab.get_by_role("link", name="numbers").get_attribute("href")
    assert (book.html / "notebooks" / download).read_text() == "7\n"
    assert words.strip().startswith("my_notes")
    for expected in (
        "It costs $5, and $x$ is code",
        "The mean is here",
        "A raw *note*",
        "first: kept",
        "% of",
    ):
        assert expected in words
    assert (words.count("$"), words.count("\\"), words.count("twin")) == (3, 0, 0)
    assert ("lap one" in words, "lap two" in words) == (False, True)
    assert (book.html / "files/t.csv").exists()


def test_our_own_notebooks_stay_strict_and_the_cell_is_named(book):
    labelled = "from rapbook.page import Page\nPage(globals()).check_all('ours', 'True.', True)"
    cells = [new_markdown_cell("# Title"), new_code_cell(labelled), new_markdown_cell("### Too deep")]
    add(book, "second", cells)
    said = book.build(status=1)
    assert 'notebooks/second.ipynb, cell 3 ("### Too deep"): WARNING: Non-consecutive header' in said
    assert "\x1b" not in said


@pytest.mark.parametrize(
    "text",
    [
        "```python\nprice = '$1 and $2'\n% 3\n```",
        "~~~\n\\begin{align} a \\end{align}\n~~~",
        "Indented:\n\n    echo $a $b",
        "``a ` $b$``, and \\$1 or \\$2",
        '<div><img alt="plot of $x$"></div>',
        "One costs $1.\n\nTwo cost $2.",
        "$$\na = b\n$$ (my-label)",
    ],
)
def test_what_is_not_jupyterlabs_maths_is_left_alone(text):
    assert for_myst(text, str, str) == text
