// Previews of equations, figures and references, and figures at full size. It all works from file://.
(() => {
  const root = new URL("..", document.currentScript.src).href;
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const load = (path) =>
    new Promise((onload, onerror) => document.head.append(make("script", { src: root + path, onload, onerror })));

  // Each page has a twin in _previews/, a script that hands over its body, since file:// forbids fetch.
  const bodies = {};
  window.rapPreview = (page, html) => (bodies[page] = new DOMParser().parseFromString(html, "text/html"));

  function target(link) {
    if (!link?.matches("article a[href*='#']") || link.matches(".headerlink, .preview a, .backrefs a, .search a")) return null;
    const [page, id] = link.href.replace(/\?[^#]*/, "").split("#");
    const wanted = /^(eq|fig|shown-fig)-/.test(id) || page.endsWith("/references.html");
    return wanted && page.startsWith(root) ? { page: page.slice(root.length), id: decodeURIComponent(id) } : null;
  }

  async function excerpt({ page, id }) {
    const name = decodeURIComponent(page).replace(/\.html$/, "");
    if (!bodies[name]) await load(`_previews/${page.replace(/\.html$/, ".js")}`);
    const found = bodies[name].getElementById(id);
    const still = found.querySelector("figure"); // of a page with sliders
    const copy = document.importNode(found.closest(".checked-equation, figure, .citation") ?? still ?? found, true);
    copy.querySelectorAll(".headerlink, .backrefs").forEach((node) => node.remove());
    for (const node of [copy, ...copy.querySelectorAll("*")]) {
      node.removeAttribute("id");
      for (const key of ["href", "src"].filter((key) => node.hasAttribute(key)))
        node.setAttribute(key, new URL(node.getAttribute(key), root + page));
    }
    return [copy, bodies[name].querySelector("h1").firstChild.textContent];
  }

  let mathematics;
  async function typeset(node) {
    if (!node.querySelector(".math")) return;
    mathematics ??= (async () => {
      if (!window.MathJax?.startup?.promise) await load("_static/tex-svg-full.js"); // a page with no maths of its own
      await MathJax.startup.promise;
    })();
    await mathematics;
    await MathJax.typesetPromise([node]);
    leaveTabOrder(node);
  }
  const leaveTabOrder = (node) => node.querySelectorAll("mjx-container").forEach((m) => m.removeAttribute("tabindex"));

  let owner, card, timer, pointer, wasOpen, dismissed;
  function hide() {
    clearTimeout(timer);
    card?.remove();
    owner?.removeAttribute("aria-describedby");
    owner = card = null;
  }

  async function show(link) {
    clearTimeout(timer);
    if (link === owner) return;
    hide();
    owner = link;
    const mine = (card = make("div", { id: "preview", className: "preview", role: "tooltip" }));
    mine.style.visibility = "hidden";
    try {
      const [content, chapter] = await excerpt(target(link));
      if (card !== mine) return;
      mine.append(content, make("a", { href: link.href, className: "go", textContent: `See it in “${chapter}”` }));
      document.querySelector("article").append(mine);
      await Promise.all([typeset(mine), ...[...mine.querySelectorAll("img")].map((image) => image.decode())]);
    } catch {
      if (card === mine) hide();
      if (pointer === "touch") location.href = link.href; // with no preview, it is a plain link
    }
    if (card !== mine) return;
    link.setAttribute("aria-describedby", mine.id);
    place();
  }

  function place() {
    if (!card?.isConnected) return;
    const at = owner.getBoundingClientRect();
    const { clientWidth: width, clientHeight: height } = document.documentElement;
    if (at.bottom < 0 || at.top > height) return card.style.setProperty("visibility", "hidden");
    const [above, below] = [at.top - 12, height - at.bottom - 12];
    const under = below >= card.scrollHeight || below >= above;
    card.style.maxHeight = `${under ? below : above}px`;
    card.style.top = `${under ? at.bottom + 4 : at.top - 4 - card.offsetHeight}px`;
    card.style.left = `${Math.max(6, Math.min(at.left - 60, width - card.offsetWidth - 6))}px`;
    card.style.visibility = "";
  }

  function enlarge({ src, alt, className }) {
    const dialog = make("dialog", { className: "enlarged" });
    dialog.append(make("button", { textContent: "Close" }), make("img", { src, alt, className }));
    dialog.onclick = () => dialog.close();
    dialog.onclose = () => dialog.remove();
    document.body.append(dialog);
    dialog.showModal();
  }

  const previewed = (event) => {
    const link = event.target.closest?.("a");
    return target(link) && link;
  };
  const on = (type, listener) => addEventListener(type, listener, true);
  on("pointerover", (event) => {
    if (event.pointerType === "touch") return;
    const link = previewed(event);
    clearTimeout(timer);
    if (link) timer = setTimeout(show, 120, link);
    else if (owner && !card.contains(event.target) && !owner.matches(":focus-visible")) timer = setTimeout(hide, 250);
  });
  on("pointerdown", (event) => {
    pointer = event.pointerType;
    wasOpen = previewed(event) === owner;
    dismissed = card && !wasOpen && !card.contains(event.target);
    if (dismissed) hide();
  });
  on("focusin", (event) => {
    if (previewed(event)) show(previewed(event));
    else if (!card?.contains(event.target)) hide();
  });
  on("keydown", (event) => {
    pointer = null;
    if (event.key === "Escape") hide();
  });
  on("click", (event) => {
    const link = previewed(event);
    if (link && pointer === "touch" && !wasOpen) {
      event.preventDefault(); // the first tap shows it, and a second goes there
      show(link);
    } else if (event.target.matches(".book-figure img, .cell_output img")) {
      if (!dismissed) enlarge(event.target);
    } else if (event.target.closest("a")) setTimeout(hide);
  });
  on("scroll", place);
  on("resize", place);

  // Paper is white, whatever the screen's theme.
  const { dataset } = document.documentElement;
  let theme;
  on("beforeprint", () => ([theme, dataset.theme] = [dataset.theme, "light"]));
  on("afterprint", () => (dataset.theme = theme));

  // A browser would break the line between a formula and the stop or comma after it.
  document.addEventListener("readystatechange", () => {
    for (const formula of document.querySelectorAll("span.math:not(.unbroken *)")) {
      const after = formula.nextSibling;
      const marks = after?.nodeType === Node.TEXT_NODE && after.data.match(/^[.,:;)]+/);
      if (!marks) continue;
      after.splitText(marks[0].length);
      const held = make("span", { className: "unbroken" });
      formula.before(held);
      held.append(formula, after);
    }
  }, { once: true });

  // MathJax gives a formula with a \tag no viewBox, and without one it cannot shrink.
  function letShrink(svg) {
    const { width, height } = svg.getBoundingClientRect();
    if (width <= svg.parentNode.clientWidth + 1) return;
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    Object.assign(svg.style, { width: `${width}px`, minWidth: 0 });
  }
  addEventListener("load", async () => {
    await window.MathJax?.startup?.promise;
    leaveTabOrder(document);
    document.querySelectorAll("mjx-container > svg:not([viewBox])").forEach(letShrink);
  });
})();
