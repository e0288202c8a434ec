// A worker's clock. Browsers slow a hidden tab's own timers to one a minute, and alarms cannot wait for that.

setInterval(() => postMessage(null), 250);
