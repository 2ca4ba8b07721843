// What every part of the page uses. Names come from the user's spec, so they are only ever set as text.

export const CONFIG = { displaylogo: false, responsive: true, doubleClick: false, displayModeBar: false, showTips: false };

// Plotly's default would write 3.16e-5 as "31.6μ".
export const NUMBERS = { exponentformat: "e", minorloglabels: "complete", automargin: true };

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Replaces the controls in a container, and hands the keyboard's focus to the new one of the same name.
export function replaceControls(id, controls) {
  const focused = byId(id).contains(document.activeElement) ? document.activeElement.name : null;
  byId(id).replaceChildren(...controls);
  [...byId(id).querySelectorAll("[name]")].find((each) => each.name === focused)?.focus();
}

// Plotly reads a subset of HTML in its labels, and %{...} in hover templates.
export const asText = (text) => String(text).replace(/[&<>%$]/g, (each) => `&#${each.charCodeAt(0)};`);

export function chooser(label, options, chosen, onChange) {
  const select = element("select", { name: label }, ...options.map((each, index) => new Option(each, index)));
  select.selectedIndex = chosen;
  select.addEventListener("change", () => onChange(select.selectedIndex));
  return element("label", {}, label, select);
}

export async function ask(path, query = {}) {
  let reply;
  try {
    // The path is relative, so that it keeps the token in the page's address.
    reply = await fetch(`${path}?q=${encodeURIComponent(JSON.stringify(query))}`);
  } catch {
    throw new Error("The server does not answer. Start sweep view again, and open the new address that it prints.");
  }
  const answer = reply.ok ? await reply.json() : { error: await reply.text() };
  if (answer.error) throw Object.assign(new Error(answer.error), { replaced: answer.replaced });
  return answer;
}
