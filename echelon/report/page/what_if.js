"use strict";
(() => {
  const data = JSON.parse(document.getElementById("what-if-data").textContent);
  const { factors, model, network } = data;
  const sliders = [...document.querySelectorAll("#what-if input")];
  const sum = (values) => values.reduce((a, b) => a + b, 0);
  const gcd = (a, b) => (b ? gcd(b, a % b) : Math.abs(a));
  const polynomial = (terms, weights, x) => sum(terms.map((term, k) => term.reduce((p, i) => p * x[i], weights[k])));

  const operators = {
    floor: ([a]) => Math.floor(a),
    log: ([a]) => Math.log(a),
    sqrt: ([a]) => Math.sqrt(a),
    max: (values) => Math.max(...values),
    gcd: (values) => values.map(Math.round).reduce(gcd),
    "+": sum,
    "*": (values) => values.reduce((a, b) => a * b),
    "/": (values) => values.reduce((a, b) => a / b),
  };

  function evaluate(expression, named) {
    if (Array.isArray(expression)) return operators[expression[0]](expression.slice(1).map((e) => evaluate(e, named)));
    return typeof expression === "string" ? named.get(expression) : expression;
  }

  function inputsAt(point) {
    const named = new Map(factors.map((factor, i) => [factor.name, point[i]]));
    for (const [name, expression] of model.derived) named.set(name, evaluate(expression, named));
    return named;
  }

  function regression(point) {
    const coded = factors.map(({ low, high }, i) => (2 * point[i] - low - high) / (high - low));
    const fitted = polynomial(model.terms, model.estimates, coded);
    if (model.variance === null) return [restored(fitted), NaN, NaN];
    const x = model.terms.map((term) => polynomial([term], [1], coded));
    const spread = sum(x.flatMap((a, i) => x.map((b, k) => a * b * model.covariance[i][k])));
    const half = model.t_quantile * Math.sqrt(model.variance + Math.max(spread, 0));
    const ends = [restored(fitted - half), restored(fitted + half)];
    return [restored(fitted), Math.min(...ends), Math.max(...ends)];
  }

  function restored(fitted) {
    if (model.transform === "reciprocal") return fitted > 0 ? 1 / fitted : Infinity;
    return model.transform === "log" ? Math.exp(fitted) : fitted;
  }

  const scaled = (part, named) => part.inputs.map((name, i) => (named.get(name) - part.centres[i]) / part.scales[i]);
  const known = model.parts ? model.points.map(inputsAt) : [];
  const kernels = (model.parts || []).map((part) => part.weights.map((_, k) => scaled(part, known[k])));

  function throughLayer(x, { weights, biases }, isLast) {
    const units = biases.map((bias, k) => bias + sum(x.map((input, i) => input * weights[i][k])));
    return isLast ? units : units.map((unit) => Math.max(unit, 0));
  }

  // Each part's root according to the neural nets, as `Ensemble.values` gives it.
  function byNets(ensemble, named) {
    const inputs = scaled(ensemble, named);
    const outputs = ensemble.nets.map((net) =>
      net.reduce((x, layer, i) => throughLayer(x, layer, i === net.length - 1), inputs),
    );
    return ensemble.trends.map((trend, p) => {
      const departure = sum(outputs.map((each) => each[p])) / outputs.length;
      return departure + (trend ? named.get(trend) : 0);
    });
  }

  function pricedParts(point) {
    const named = inputsAt(point);
    const neural = model.ensemble && byNets(model.ensemble, named);
    const costs = model.parts.map((part, p) => {
      const x = scaled(part, named);
      const bumps = kernels[p].map((centre, k) => {
        const apart = Math.sqrt(5 * sum(centre.map((c, i) => (c - x[i]) ** 2)));
        return part.weights[k] * (1 + apart * (1 + apart / 3)) * Math.exp(-apart);
      });
      const surface = polynomial(part.terms, part.coefficients, x) + sum(bumps);
      const root = neural ? surface + part.neural_share * (neural[p] - surface) : surface;
      return priced(part, root, evaluate(part.price, named));
    });
    const [low, high] = model.bounds;
    const bounded = (value) => Math.min(Math.max(value, low ?? -Infinity), high ?? Infinity);
    const value = bounded(model.offset + sum(costs.map(({ cost }) => cost)));
    const error = Math.hypot(...costs.map((each) => each.error));
    const noise = low === null && high === null ? 1 : Math.sqrt(Math.abs(value - model.offset));
    const half = Math.hypot(model.interval_multiplier * error, model.interval_noise * noise);
    return [value, bounded(value - half), bounded(value + half)];
  }

  function priced(part, root, price) {
    const unrooted = (value) => (part.root === 1 ? value : Math.max(value, 0) ** part.root);
    const centre = part.root === 1 ? root : Math.max(root, 0);
    const width = unrooted(centre + part.deviation) - unrooted(centre - part.deviation);
    return { cost: price * unrooted(root), error: (price * width) / 2 };
  }

  function flagAt(point) {
    if (!network) return "";
    const locations = network.locations.map((fields) => ({ ...fields }));
    network.targets.forEach((targets, i) => {
      for (const [place, field] of targets) locations[place][field] = point[i];
    });
    const { risks, invalid } = stallRisks(locations, network.start);
    if (invalid.length) return `No valid policy at ${invalid.join(", ")}: it could order nothing.`;
    if (!risks.length) return "";
    const cause = `This policy may stall at ${risks.join(", ")}, never to order again.`;
    return `${cause} The figure holds only while sales go on.`;
  }

  const text = (value) => value.toLocaleString("en", { maximumSignificantDigits: 4 });

  // As `roughly` in display.py: a figure ends at the first digit of its error, and has 2 to 4.
  function rounderFor(value, error) {
    if (!value || !(error > 0) || !Number.isFinite(error)) return text;
    const place = (number) => Math.floor(Math.log10(Math.abs(number)));
    const last = Math.max(Math.min(place(error), place(value) - 1), place(value) - 3);
    const decimals = Math.min(Math.max(0, -last), 20);
    const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    return (number) => (Math.round(number / 10 ** last) * 10 ** last).toLocaleString("en", digits);
  }

  function update() {
    const point = sliders.map((slider) => Number(slider.value));
    const [value, low, high] = (model.parts ? pricedParts : regression)(point);
    sliders.forEach((slider, i) => {
      slider.nextElementSibling.textContent = factors[i].whole ? point[i] : text(point[i]);
    });
    const answer = document.getElementById("prediction");
    const rounded = rounderFor(value, (high - low) / 2);
    // It keeps four digits, so that the effect of a small move can be seen.
    answer.textContent = Number.isFinite(value) ? text(value) : "no prediction here";
    Object.assign(answer.dataset, { value, low, high });
    const hasInterval = Number.isFinite(value) && Number.isFinite(low);
    const upper = Number.isFinite(high) ? `to ${rounded(high)}` : "or more";
    const interval = hasInterval ? `(95% interval: ${rounded(low)} ${upper})` : "";
    document.getElementById("interval").textContent = interval;
    document.getElementById("flag").textContent = flagAt(point);
  }

  sliders.forEach((slider) => slider.addEventListener("input", update));
  update();
})();
