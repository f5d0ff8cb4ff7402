// The whole page, for a visitor who has not logged in.

import { canHush, hush } from "../alarms/horn.js";
import { logIn } from "../core/connection.js";
import { h } from "../core/dom.js";
import { update } from "../core/state.js";
import { field } from "./controls.js";

let failure = null;

async function submit(event) {
  event.preventDefault();
  const { name, password } = Object.fromEntries(new FormData(event.target));
  failure = await logIn(name.trim(), password).then(
    () => null,
    (error) => error.message,
  );
  update();
}

export function login() {
  return h(
    "form.login.panel",
    { key: "login", onsubmit: submit },
    h("div.brand", null, h("img", { src: "page/icon.svg", alt: "" }), h("h1", null, "Linewatch")),
    h("p.quiet", null, "This screen shows no alarms until you log in."),
    field("Name", h("input", { name: "name", required: true, autofocus: true, autocomplete: "username" })),
    field(
      "Password",
      h("input", { name: "password", type: "password", required: true, autocomplete: "current-password" }),
    ),
    failure && h("p.failure", { role: "alert" }, failure),
    h("button.primary", null, "Log in"),
    canHush() && h("button", { type: "button", onclick: hush }, "Silence"),
  );
}
