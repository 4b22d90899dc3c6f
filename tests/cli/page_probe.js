// Runs first in a report page. It works the controls, and leaves what it saw in <pre id="probe">.
"use strict";
{
  const faults = [];
  addEventListener("error", (event) => faults.push(event.message ?? "a failed load"), true);
  addEventListener("securitypolicyviolation", (event) => faults.push(`blocked ${event.blockedURI}`));

  // Axes and grids are grey, so a strong colour belongs to a curve.
  const colouredPixels = (canvas) => {
    const { data: rgba } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    let count = 0;
    for (let at = 0; at < rgba.length; at += 4) {
      const rgb = rgba.subarray(at, at + 3);
      if (rgba[at + 3] > 128 && Math.max(...rgb) - Math.min(...rgb) > 80) ++count;
    }
    return count;
  };
  const all = (selector) => [...document.querySelectorAll(selector)];
  const charts = () => Object.fromEntries(all("canvas").map((one) => [one.ariaLabel, colouredPixels(one)]));

  addEventListener("load", () => {
    const seen = { charts: charts(), heading: all("h1")[0]?.textContent, rows: all("tbody tr").map((row) => row.textContent) };
    for (const menu of all("select")) {
      menu.selectedIndex = menu.length - 1;
      menu.dispatchEvent(new Event("change"));
    }
    seen.at_last_step = charts();
    all("input").forEach((box) => box.click());
    seen.all_hidden = charts();
    seen.images = all("img").length;
    seen.requests = performance.getEntriesByType("resource").map((entry) => entry.name);
    seen.faults = faults;

    const result = Object.assign(document.createElement("pre"), { id: "probe" });
    result.textContent = JSON.stringify(seen).replace(/[<>&]/g, (letter) => `\\u00${letter.charCodeAt(0).toString(16)}`);
    document.body.append(result);
  });
}
