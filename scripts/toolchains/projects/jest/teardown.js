const { assertNoLiveBorrows } = require("cellguard/debug");

afterEach(() => assertNoLiveBorrows({ once: true }));
