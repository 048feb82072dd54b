// Loaded into a server with --import, so that the benchmark can look inside its process.
import { Session } from "node:inspector/promises";

const session = new Session();
session.connect();

const commands = {
  async startProfile() {
    await session.post("Profiler.enable");
    await session.post("Profiler.setSamplingInterval", { interval: 500 });
    await session.post("Profiler.start");
  },
  stopProfile: async () => (await session.post("Profiler.stop")).profile,
  liveHeapBytes() {
    globalThis.gc();
    return process.memoryUsage().heapUsed;
  },
};

process.on("message", async (command) => process.send({ result: await commands[command]() }));
process.channel?.unref();
