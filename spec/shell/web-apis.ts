// JavaScriptCore's shell has the language and little else. These stand in for what Safari adds,
// as far as the specs use it.
const { preciseTime, print, setTimeout: startTimer } = globalThis;

// Timers read this and not `performance.now`, so that they go on when a spec stops that clock.
const now = () => preciseTime() * 1000;

class AbortSignal {
  aborted = false;
  reason;
  listeners = new Set();
  followers = [];

  static any(signals) {
    const controller = new AbortController();
    for (const signal of signals) signal.followers.push(controller);
    return controller.signal;
  }

  static abort(reason) {
    const controller = new AbortController();
    controller.abort(reason);
    return controller.signal;
  }

  addEventListener(_, listener) {
    this.listeners.add(listener);
  }

  removeEventListener(_, listener) {
    this.listeners.delete(listener);
  }

  throwIfAborted() {
    if (this.aborted) throw this.reason;
  }
}

class AbortController {
  signal = new AbortSignal();

  abort(reason = Object.assign(new Error("Aborted."), { name: "AbortError" })) {
    if (this.signal.aborted) return;
    Object.assign(this.signal, { aborted: true, reason });
    const listeners = [...this.signal.listeners];
    const event = { target: this.signal, stopImmediatePropagation: () => listeners.splice(0) };
    for (const listener of listeners) listener.call(this.signal, event);
    for (const follower of this.signal.followers) follower.abort(reason);
  }
}

class TextEncoder {
  encode(text) {
    return Uint8Array.from(unescape(encodeURIComponent(text)), (byte) => byte.charCodeAt(0));
  }
}

class TextDecoder {
  decode(bytes) {
    return decodeURIComponent(
      escape(Array.from(bytes, (byte) => String.fromCharCode(byte)).join("")),
    );
  }
}

Object.assign(globalThis, {
  TextDecoder,
  TextEncoder,
  AbortController,
  AbortSignal,
  console: { log: print, warn: print, error: print },
  performance: { now },
  setTimeout(fn, ms = 0, ...args) {
    const timer = { cleared: false };
    // In steps, because the shell would not exit before a cleared timer was due.
    const due = now() + ms;
    const check = () => {
      const left = due - now();
      if (timer.cleared) return;
      if (left > 0) startTimer(check, Math.min(left, 50));
      else fn(...args);
    };
    startTimer(check, Math.min(ms, 50));
    return timer;
  },
  clearTimeout(timer) {
    if (timer) timer.cleared = true;
  },
  structuredClone(value) {
    if (typeof value === "function") throw Object.assign(new Error(), { name: "DataCloneError" });
    if (value instanceof ArrayBuffer) return value.slice(0);
    return value instanceof RegExp ? new RegExp(value) : { ...value };
  },
});
