// What a reader would find wrong on a page, and the addresses that the page points at.
async () => {
  await window.MathJax?.startup?.promise;
  for (const fold of document.querySelectorAll("details")) fold.open = true;
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const article = document.querySelector("article") ?? document.body,
    problems = [];
  const report = (what, text) => problems.push(`${what}: ${text.trim().slice(0, 90)}`);

  const RAW = /\\[a-zA-Z]{2,}|\\[([]|\$\$|\$[^\s$][^$]*[^\s$]\$(?!\d)|\$[a-zA-Z]\$|[_^]\{/;
  const VERBATIM = "pre, code, script, style, mjx-container, .ll-explorer";
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  for (let node; (node = walker.nextNode());) {
    if (RAW.test(node.data) && !node.parentElement.closest(VERBATIM)) report("raw LaTeX", node.data);
  }
  // MathJax sets an unknown command in red, without an error.
  for (const error of all('mjx-merror, [data-mjx-error], mjx-container :is([mathcolor="red"], [fill="red"])')) {
    report("MathJax error", error.getAttribute("data-mjx-error") ?? error.textContent);
  }

  for (const image of document.images) {
    image.loading = "eager";
    await image.decode().catch(() => report("broken image", image.src));
  }
  for (const picture of all('img, svg[role="img"]', article)) {
    const alt =
      picture.getAttribute("alt") ??
      picture.getAttribute("aria-label") ??
      picture.querySelector("title")?.textContent ??
      "";
    if (picture.closest('mjx-container, button, .toggler, [aria-hidden="true"]')) continue;
    // Sphinx fills a missing alt text with the name of the file.
    if (!alt.trim() || /\.(png|svg|jpe?g)$/.test(alt)) report("no alt text", picture.outerHTML);
    if (!picture.closest("figure")?.querySelector("figcaption")?.textContent.trim()) report("no caption", alt);
  }
  for (const panel of all(".ll-explorer"))
    if (!panel.explorer) report("dead panel", panel.querySelector("figcaption").textContent);

  await new Promise(requestAnimationFrame);
  const { scrollWidth, clientWidth } = document.documentElement;
  if (scrollWidth > clientWidth) report("overflow", `${scrollWidth} pixels in a window of ${clientWidth}`);
  return { problems, links: all("a[href]").map((link) => new URL(link.getAttribute("href"), document.baseURI).href) };
};
