// The state of the gas along the line.

import { pipeToShow, profileChart } from "../charts/profiles.js";
import { choose } from "../core/router.js";
import { state } from "../core/state.js";
import { chooser } from "../parts/controls.js";
import { columns, panel } from "../parts/layout.js";

export function profile(choices) {
  const pipe = pipeToShow(choices.pipe);
  const tools = chooser(
    "Pipe",
    state.site.pipes.map(({ id }) => [id, id]),
    pipe.id,
    (id) => choose({ pipe: id }),
  );
  const note = "Lines are the model's. A band is a leak's 95 % interval";
  return [
    panel("Pressure profile", { tools, note }, profileChart("pressure", pipe, { tall: true, limits: true })),
    columns(panel("Flow", {}, profileChart("flow", pipe)), panel("Temperature", {}, profileChart("temperature", pipe))),
  ];
}
