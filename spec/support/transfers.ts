import { borrowAllAsync } from "cellguard";

/** Makes `count` random transfers among `cells`, giving up on some. Returns how many it made. */
export async function transfer(cells, count, seed) {
  let state = seed;
  const random = (below) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % below;
  };
  let made = 0;
  for (let round = 0; round < count; round++) {
    const from = random(cells.length);
    const [to, watched] = [1, 2].map((step) => (from + step + random(2) * 2) % cells.length);
    const controller = new AbortController();
    const request = borrowAllAsync(
      { read: [cells[watched]], write: [cells[from], cells[to]] },
      controller,
    );
    if (random(8) === 0) Promise.resolve().then(() => controller.abort("gave up"));
    try {
      using both = await request;
      const [payer, payee] = both.write.map((guard) => guard.value);
      payer[0] -= round;
      await null;
      payee[0] += round;
      made++;
    } catch (error) {
      if (error !== "gave up") throw error;
    }
  }
  return made;
}
