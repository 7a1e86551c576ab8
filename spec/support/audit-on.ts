import { enableDiagnostics } from "cellguard/debug";

// Some specs drop a guard on purpose, as a dead thread would.
enableDiagnostics({ audit: true, onLeak() {}, stallAfter: Infinity });
