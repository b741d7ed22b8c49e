// Lanczos resampling with three lobes. Browsers' own filters differ, and take up to a third of a texture's contrast.

const LOBES = 3;

const sinc = (x) => (x === 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x));

/** For each output pixel, the first input pixel that it draws on and the weights from there. */
function taps(from, to) {
  const stretch = Math.max(1, from / to);
  return Array.from({ length: to }, (_, index) => {
    const centre = ((index + 0.5) * from) / to - 0.5;
    const start = Math.max(0, Math.ceil(centre - LOBES * stretch));
    const end = Math.min(from - 1, Math.floor(centre + LOBES * stretch));
    const weights = Float32Array.from({ length: end - start + 1 }, (_, step) => {
      const x = (start + step - centre) / stretch;
      return sinc(x) * sinc(x / LOBES);
    });
    const sum = weights.reduce((total, weight) => total + weight);
    return { start, weights: weights.map((weight) => weight / sum) };
  });
}

/** Resample each row of RGBA pixels and write it as a column, so that doing it twice does both directions. */
function resampleRows(source, width, height, filter, target) {
  for (let x = 0; x < filter.length; x++) {
    const { start, weights } = filter[x];
    for (let y = 0; y < height; y++) {
      let red = 0;
      let green = 0;
      let blue = 0;
      for (let tap = 0, at = 4 * (y * width + start); tap < weights.length; tap++, at += 4) {
        red += weights[tap] * source[at];
        green += weights[tap] * source[at + 1];
        blue += weights[tap] * source[at + 2];
      }
      const at = 4 * (x * height + y);
      target[at] = red;
      target[at + 1] = green;
      target[at + 2] = blue;
      target[at + 3] = 255;
    }
  }
  return target;
}

/** A square ImageData at another size. */
export function resample({ data, width }, side) {
  const filter = taps(width, side);
  const halfway = resampleRows(data, width, width, filter, new Float32Array(4 * width * side));
  return new ImageData(resampleRows(halfway, width, side, filter, new Uint8ClampedArray(4 * side * side)), side);
}
