// The live page's entry.
import { App } from "./app.js";

document.title = "kmemu play";
new App(document.body);
