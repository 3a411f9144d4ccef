// The one place where the dashboard's parts are wired and started.

import { drawAlarms } from "./alarms.js";
import { drawContingencies } from "./contingencies.js";
import { drawDay, returnIfUnattended } from "./day.js";
import { drawFeeds } from "./feeds.js";
import { drawFrozen } from "./frozen.js";
import { drawClock, drawHeader } from "./header.js";
import { onKey } from "./keys.js";
import { connect, watch } from "./live.js";
import { drawMap } from "./map/map.js";
import { drawPanel } from "./panels/panel.js";
import { followSession } from "./session.js";
import { followSound } from "./sound.js";
import { onUpdate } from "./state.js";

const VIEWS = [drawFrozen, drawHeader, drawAlarms, drawContingencies, drawFeeds, drawDay, drawPanel, drawMap];
const EACH_SECOND = [watch, drawFrozen, drawClock, drawFeeds, followSound, returnIfUnattended];

[...VIEWS, followSession, followSound].forEach(onUpdate);
setInterval(() => EACH_SECOND.forEach((work) => work()), 1000);
addEventListener("keydown", onKey);
connect();
