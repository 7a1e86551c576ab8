// The same where the main entry is not imported.
import { enableDiagnostics } from "cellguard/debug";

export const diagnostics = enableDiagnostics();
