// A slider and a field for each axis.

import { byId, html, say } from "./dom.js";
import { inUnit, unitName, withUnit } from "./numbers.js";
import { Scale } from "./scale.js";

const keyDirections = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 };

const bareNumber = /^[-+]?[\d.,]+(e[-+]?\d+)?$/i;

let controls = [];

/** `move` takes {axis: value}; `parse` takes an axis' name and typed text, and promises a number. */
export function buildControls(axes, move, parse) {
  controls = axes.map(({ name, unit, values }) => {
    const control = { name, unit, scale: new Scale({ name, unit }, values) };
    control.slider = html("input", {
      type: "range", min: 0, max: 1, step: "any", "aria-label": name, disabled: values.length === 1,
      input: () => move({ [name]: control.scale.value(control.slider.valueAsNumber, 0.01) }),
      keydown(event) {
        if (!keyDirections[event.key] || event.altKey) return;
        event.preventDefault();
        move({ [name]: control.scale.nudge(control.value, keyDirections[event.key]) });
      },
    });
    control.field = html("input", { type: "text", id: `axis-${name}`, autocomplete: "off", change: () => enter(control, move, parse) });
    return control;
  });
  byId("controls").replaceChildren(...controls.flatMap(({ name, unit, slider, field }) =>
    [html("label", { for: field.id }, name), slider, field, html("span", { class: "faint" }, unitName(unit))]));
}

async function enter(control, move, parse) {
  const { name, unit, field } = control, text = field.value.trim();
  try {
    const value = await parse(name, bareNumber.test(text) ? text + unit.name : text); // a number is in the unit beside it
    if (!controls.includes(control)) return; // the user has left the table meanwhile
    control.value = undefined;
    move({ [name]: value });
  } catch (error) {
    field.ariaInvalid = "true";
    say(byId("controls-error"), error.message);
  }
}

export function showPoint(point) {
  say(byId("controls-error"));
  for (const control of controls) {
    const { name, unit, scale, slider, field } = control;
    // Leave alone what the user is typing in another field.
    if (control.value !== point[name] || field.ariaInvalid) field.value = inUnit(point[name], unit, 6);
    control.value = point[name];
    field.ariaInvalid = null;
    slider.value = scale.share(control.value);
    slider.ariaValueText = withUnit(control.value, unit, 6);
  }
}
