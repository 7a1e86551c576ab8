import { enableDiagnostics } from "./diagnostics/control.js";

enableDiagnostics();
