import { byId, repeat } from "./page.js";
import { showRun } from "./run.js";

repeat(async () => {
  try {
    const run = await showRun();
    byId("name").textContent = document.title = run.name;
    byId("prompt").hidden = !run.prompt;
    byId("prompt-text").textContent = run.prompt;
    byId("problem").textContent = "";
  } catch (error) {
    byId("problem").textContent = `Not up to date: ${error.message}`;
  }
}, 700);
