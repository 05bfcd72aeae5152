// The Okabe-Ito colours, which stay distinct with every common kind of colour-blindness.

export const BLUE = "#0072b2";
export const ORANGE = "#e69f00";
export const GREEN = "#009e73";
export const RED = "#d55e00";
export const PINK = "#cc79a7";
export const SKY = "#56b4e9";
export const YELLOW = "#f0e442";
export const INK = "#16222e";
export const GREY = "#8b96a1";

/** Darker with the value, so it reads without any colour. */
export const HEAT = [
  [0, "#f7f7f5"],
  [0.2, "#fbdc9c"],
  [0.6, RED],
  [1, "#4d1d00"],
];

const LINES = [BLUE, RED, GREEN, PINK, ORANGE, INK, SKY];
const DASHES = ["solid", "dash", "dot", "dashdot"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "cross"];

/** Lines that share a chart differ in more than colour. */
export function styleOf(index) {
  const nth = (styles) => styles[index % styles.length];
  return { color: nth(LINES), dash: nth(DASHES), symbol: nth(SYMBOLS) };
}

export function faded(color, opacity) {
  const [red, green, blue] = color.match(/\w\w/g).map((hex) => parseInt(hex, 16));
  return `rgba(${red}, ${green}, ${blue}, ${opacity})`;
}
