// Errors and traces show neither a secret message nor its reply.
import { SECRET } from "../world/protocols.js";

const hex = (text) => Buffer.from(text, "latin1").toHex().replace(/..\B/g, "$& ");

export function checkSecrets(history, fault) {
  const calls = history.all("call").filter(({ options }) => options?.secret);
  if (calls.length === 0) return;
  const replies = calls.flatMap(({ pieces = [], request }) =>
    pieces.filter(({ sending }) => sending?.request === request),
  );
  // Without its damaged byte, one label can read like another.
  const labelled = history.plan.device.lineErrors ? [] : replies;
  const secrets = [SECRET, ...labelled.flatMap(({ bytes }) => /<\w\d+[->]/.exec(bytes) ?? [])];
  const traces = history.all("trace");
  const traced = (kind) => traces.map((trace) => (trace.kind === kind ? (trace.bytes ?? "") : "")).join("");
  const shown = [traced("sent"), traced("received")];
  for (const event of [...history.all("settled"), ...traces]) {
    for (let { error } = event; error; error = error.cause)
      shown.push(error.message ?? "", Buffer.from(error.partial ?? []).toString("latin1"));
  }
  const leak = secrets.find((secret) =>
    shown.some((text) => text.includes(secret) || text.includes(hex(secret))),
  );
  if (leak) fault("a secret is shown", leak);
}
