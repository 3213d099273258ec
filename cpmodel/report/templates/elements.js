// Names reach the page only as text nodes.
const byId = id => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  children.forEach(child => made.append(child ?? ""));
  return made;
}

// A click on it seeks the order.
const nameLink = name => element("a", {className: "name", href: "#" + new URLSearchParams({find: name})}, name);
