/** What a CellCache should do, by arrays and searches. A value is a number that is used once. */
export class CacheModel {
  /** Least recently used first. */
  stored = [];
  /** The slots whose load will be stored. */
  loading = [];
  disposed = [];

  constructor(readonly max) {}

  static slot = (key, value?) => ({ key, value, holders: [], queue: [], replaced: [] });

  find = (key) => this.stored.find((slot) => slot.key === key);
  inUse = (slot) => slot.holders.length + slot.queue.length > 0;
  isWritten = (slot) => slot.holders.some(({ exclusive }) => exclusive);
  allows = (slot, exclusive) => (exclusive ? slot.holders.length === 0 : !this.isWritten(slot));

  touch(slot) {
    this.stored = [...this.stored.filter((each) => each !== slot), slot];
  }

  delete(key) {
    const slot = this.find(key);
    this.loading = this.loading.filter((each) => each.key !== key);
    this.stored = this.stored.filter((each) => each !== slot);
    if (slot && !this.inUse(slot)) this.disposed.push(slot.value);
    return slot !== undefined;
  }

  store(slot) {
    this.delete(slot.key);
    this.stored.push(slot);
    for (const each of this.stored.filter((each) => !this.inUse(each))) {
      if (this.stored.length > this.max && (each !== slot || this.max === 0)) this.delete(each.key);
    }
  }

  /** Grants what can be granted, and ends the slot's use if no one is left. */
  advance(slot) {
    if (slot.value === undefined) {
      slot.abandoned = !this.inUse(slot);
      this.loading = this.loading.filter((each) => !each.abandoned);
      return;
    }
    if (slot.holders.length === 0) this.disposed.push(...slot.replaced.splice(0));
    while (slot.queue[0] && this.allows(slot, slot.queue[0].exclusive)) {
      slot.holders.push(Object.assign(slot.queue.shift(), { state: "granted" }));
    }
    if (this.inUse(slot)) return;
    if (!this.stored.includes(slot)) this.disposed.push(slot.value);
    else if (this.stored.length > this.max) this.delete(slot.key);
    else this.touch(slot);
  }
}
