"use strict";
// Whether a policy could stall. It follows model/derived/stall_risk.py, name for name, and
// tests/report/test_sliders.py holds the two to the same answers.
// `locations` come with each before its supplier, and name each other by their places in the list.
function stallRisks(locations, start) {
  const sum = (values) => values.reduce((a, b) => a + b, 0);
  const gcd = (a, b) => (b ? gcd(b, a % b) : Math.abs(a));
  const roundedUp = (units, step) => Math.ceil(units / step) * step;

  const all = locations.map((fields) => ({ ...fields, ...ruleOf(fields), supplied: [] }));
  for (const at of all) {
    at.above = all[at.supplier];
    at.above?.supplied.push(at);
    at.lenders = at.borrow_from.map((place) => all[place]);
    at.hasCustomers = at.demand_rate > 0 || at.demand_interval !== null;
    at.sells = at.hasCustomers && at.demand_size !== 0;
    at.isEchelon = at.position === "echelon";
    at.shipsInParts = at.shipping === "partial" || at.allocation === "fair-share";
  }
  const lenders = new Set(all.flatMap((at) => at.lenders));
  const needy = new Set();
  const needyBelow = (at) => at.supplied.filter((other) => needy.has(other));
  const isDated = (at) => Boolean(at) && (at.shelf_life !== null || isDated(at.above));
  const losesStock = (at) => isDated(at) || lenders.has(at);

  function ruleOf({ policy, reorder_point, order_quantity, order_up_to }) {
    const batches = policy === "RQ";
    const trigger = policy === "base-stock" ? order_up_to - 1 : reorder_point;
    const span = batches ? order_quantity : order_up_to - trigger;
    return { trigger, span, batches, top: trigger + span };
  }

  const pack = (at) => (at.batches ? at.span : at.order_multiple || 1);
  const hasOrderSizes = (at) => at.order_multiple || at.min_order || at.max_order;

  function leastOrder(at) {
    const units = roundedUp(Math.max(at.span, at.min_order), pack(at));
    if (at.max_order === null) return units;
    return Math.min(units, Math.max(1, Math.floor(at.max_order / pack(at))) * pack(at));
  }

  function highestPosition(at) {
    if (at.batches || !hasOrderSizes(at)) return at.top;
    return Math.max(at.top + pack(at) - 1, at.trigger + leastOrder(at));
  }

  const topsBelow = (at) => sum(at.supplied.map(echelonTop));
  const echelonTop = (at) => at.top + (at.isEchelon ? 0 : topsBelow(at));
  const ownTop = (at) => at.top - (at.isEchelon ? topsBelow(at) : 0);

  function stockStep(at) {
    if (!at.supplied.length || at.hasCustomers) return 1;
    return [at, ...at.supplied].map((each) => (each.batches ? each.span : 1)).reduce(gcd);
  }

  const stockBelow = (at) => sum(at.supplied.map((each) => stockBelow(each) + startingStock(each)));

  function startingStock(at) {
    if (at.initial_stock !== null) return at.initial_stock;
    const counted = at.isEchelon ? stockBelow(at) : 0;
    if (start === "reorder-point") {
      const largestBatch = Math.max(1, ...at.supplied.map((each) => each.span));
      return Math.max(0, at.trigger + largestBatch - counted);
    }
    return Math.floor(Math.max(0, at.top - counted) / stockStep(at)) * stockStep(at);
  }

  function hasAnotherSource(at, isPressed) {
    const level = at.emergency_level;
    if (level !== null && (isPressed || level >= (at.sells ? 1 : 0))) return true;
    if (!at.lenders.length || at.supplied.length) return false;
    return at.backorder_fraction > 0 || at.lenders.some(keepsLending);
  }

  function keepsLending(lender) {
    if (lender.supplied.length || lender.max_order) return false;
    const isWatched = !lender.above || (lender.sells && !lender.lenders.length);
    return lender.trigger >= lender.keep_back && isWatched;
  }

  function mayStopOrdering(at) {
    if (at.isEchelon) return mostStranded(at, true) > at.trigger;
    return at.trigger < 0 && highestStuckPosition(at) > at.trigger;
  }

  function mayStarveOne(at) {
    if (at.allocation !== "fair-share" || !needyBelow(at).length) return false;
    let debt = -ownTop(at);
    for (let above = at.above; above; above = above.above) debt += Math.max(0, -ownTop(above));
    if (at.sells && at.backorder_fraction && debt > 0) return true;
    if (at.supplied.length < 2) return false;
    const bounded = needyBelow(at).filter((other) => !other.backorder_fraction);
    return bounded.some((other) => debt >= 2 * leastWaiting(other, true));
  }

  function highestStuckPosition(at) {
    const waiting = needyBelow(at).map((other) => leastWaiting(other, at.shipsInParts));
    if (at.shipsInParts || !waiting.length) return -sum(waiting);
    return onItsStep(at, Math.max(...waiting) - 1 - sum(waiting));
  }

  function onItsStep(at, units) {
    if (at.emergency_level !== null || losesStock(at)) return units;
    const stock = startingStock(at);
    return stock + Math.floor((units - stock) / stockStep(at)) * stockStep(at);
  }

  function leastWaiting(at, partial) {
    const aboveTrigger = at.supplied.length ? 1 : Math.max(1, at.trigger + 1);
    if (partial) return aboveTrigger;
    return at.batches ? roundedUp(aboveTrigger, at.span) : Math.max(aboveTrigger, leastOrder(at));
  }

  function mostStranded(at, isTop) {
    if (!needy.has(at)) return mostHeld(at);
    let own = 0;
    if (at.supplied.length && !at.shipsInParts) {
      own = Math.max(...at.supplied.map(largestOrder)) - 1;
      if (isTop) own = Math.max(0, onItsStep(at, own));
    }
    return own + sum(at.supplied.map((other) => mostStranded(other, false)));
  }

  function mostHeld(at) {
    const own = Math.max(0, highestPosition(at), startingStock(at), at.emergency_level);
    return own + sum(at.supplied.map(mostHeld));
  }

  function largestOrder(at) {
    const sale = at.demand_size === 1 ? 1 : mostHeld(at);
    const mayFallFar = at.review_period || losesStock(at);
    const falls = mayFallFar ? [mostHeld(at)] : [sale, ...at.supplied.map(largestOrder)];
    const fall = Math.max(1, ...falls);
    return at.batches ? roundedUp(fall, at.span) : highestPosition(at) - at.trigger - 1 + fall;
  }

  const invalid = all.filter((at) => at.span < 1).map((at) => at.name);
  const risks = new Set();
  const pressed = new Set();
  for (const at of invalid.length ? [] : all) {
    if (!at.sells && !needyBelow(at).length) continue;
    if (mayStarveOne(at)) risks.add(at.name);
    const waits = at.sells && at.backorder_fraction > 0 && !at.lenders.length;
    const isPressed = waits || at.supplied.some((other) => pressed.has(other));
    if (hasAnotherSource(at, isPressed)) continue;
    needy.add(at);
    if (isPressed) pressed.add(at);
    else if (mayStopOrdering(at)) risks.add(at.name);
  }
  return { risks: [...risks], invalid };
}
