// Values as people type them. What has one meaning gets its standard spelling; what has two is refused.

import { findProblems, isTable, type Schema } from "../base/schema-check.js";
import { show } from "../base/text.js";
import { isUrl } from "../base/url.js";
import { deviceSchema, devicesSchema } from "../devices/selector.js";
import type { KeyLocation } from "./key-location.js";
import { MOST_PROBLEMS } from "./limits.js";
import { faultOfPath, warningAboutPath, withHome } from "./paths.js";
import { profileSchema } from "./schema.js";

const INTEGER = /^(?:\+?(?:0|[1-9](?:_?\d)*)(?:\.0)?|0x[\da-f]+|0o[0-7]+|0b[01]+)$/i;
const USB_ID = /^(?:0x([\da-f]{1,4})|([\da-f]{4}))\s*:\s*(?:0x([\da-f]{1,4})|([\da-f]{4}))$/i;
const CURLY_QUOTE = /^[\u2018-\u201f\u00ab]/;
/** As a shell, systemd or a template writes one. */
const VARIABLE = /\$[A-Za-z_]\w*|\$\{[^}]{0,64}\}|\$\([^)]{0,64}\)|^%h(?=\/)|\{\{[^}]{0,64}\}\}/;
const LONGEST_WORD = 64;

const { usb: usbSchema } = deviceSchema.anyOf[1].properties;
const { parity, flowControl } = profileSchema.properties;

/** What data sheets, stty and other libraries call our choices, without any separator. DSR/DTR is not RTS/CTS. */
const SYNONYMS = new Map<Schema, readonly (readonly [RegExp, string])[]>([
  [parity, parity.enum.map((name) => [new RegExp(`^(?:${name[0]}|parity${name})$`, "i"), name])],
  [
    flowControl,
    [
      [/^(?:c?rtscts|ctsrts|hw)$/i, "hardware"],
      [/^(?:xonxoff|xoffxon|sw)$/i, "software"],
    ],
  ],
]);

/**
 * A copy of a value in standard spelling, for `findProblems` to check. An ambiguous value is
 * reported here and comes back as undefined. Only what the schema describes is descended into.
 */
export function respell(schema: Schema, value: unknown, location: KeyLocation): unknown {
  const choices = schema.anyOf ?? [schema];
  // In YAML, a table whose every line is commented out.
  if (value === null && schema.type === "object") return {};
  if (schema === devicesSchema) return respellDevices(value, location);
  if (isTable(value)) return respellTable(choices, value, location);
  if (typeof value === "string") return respellText(schema, value, location);
  if (value === undefined || value === null || Array.isArray(value)) return value;

  const written = location.place?.spelling ?? String(value);
  const plain = typeof value === "number" && written.length <= LONGEST_WORD && INTEGER.test(written);
  if (schema === profileSchema.properties.mode && plain && written === String(value)) return written;
  if (schema.type === "string" && location.place !== undefined) {
    const taken = typeof value === "object" ? "a date or time" : `the ${typeof value} ${show(value)}`;
    return location.complain(`is read as ${taken}, but must be text; put it in quotes: ${show(written)}.`);
  }
  if (Number.isInteger(value) && (value as number) >= 0 && !plain) {
    return location.complain(
      `${show(written)} is read as ${value}, which may not be meant; write an integer without leading zeros, a point or an exponent.`,
    );
  }
  return value;
}

function respellDevices(value: unknown, location: KeyLocation): unknown {
  if (!Array.isArray(value)) return respell(deviceSchema, value, location);
  const { problems } = location.report;
  const before = problems.length;
  const list = value
    .slice(0, MOST_PROBLEMS)
    .map((item, n) => respell(deviceSchema, item, location.child(`${n}`)));
  const remote = list.findIndex(isUrl);
  if (location.place && remote !== -1 && remote < list.length - 1)
    location
      .child(`${remote}`)
      .warn("is an address, which always counts as present, so what follows it is never tried.");
  // An item that was refused is not missing as well.
  return problems.length > before ? list.map((item) => item ?? "/") : list;
}

function respellTable(
  choices: readonly Schema[],
  table: Record<string, unknown>,
  location: KeyLocation,
): unknown {
  const members = Object.entries(table).slice(0, MOST_PROBLEMS * 2);
  return Object.fromEntries(
    members.map(([name, value]) => {
      const known = choices.find(({ properties = {} }) => Object.hasOwn(properties, name));
      const schema = known?.properties?.[name];
      // The program's own data stays as it is written.
      return [name, schema && name !== "app" ? respell(schema, value, location.child(name)) : value];
    }),
  );
}

function respellText(schema: Schema, text: string, location: KeyLocation): unknown {
  const choices = schema.anyOf ?? [schema];
  const word = text.trim();
  if (CURLY_QUOTE.test(word) && word.length > 1) {
    return location.complain(`${show(text)} has typographic quotes; use straight ones.`);
  }
  if (schema === deviceSchema && word !== text) {
    return location.complain(
      `${show(text)} has blanks around it, which would be part of the path; remove them.`,
    );
  }
  const usb = word.length <= LONGEST_WORD && USB_ID.exec(word.toLowerCase());
  if (schema === usbSchema && usb) {
    return [usb[1] ?? usb[2], usb[3] ?? usb[4]].map((id) => id?.padStart(4, "0")).join(":");
  }
  if (schema === deviceSchema && usb) {
    return location.complain(
      `${show(text)} would be taken as a path; for a USB adapter use { usb } with that id.`,
    );
  }
  // Only a file gets warnings: a program computes its paths, and has its own variables.
  if (location.place !== undefined) {
    const fault = schema === deviceSchema && faultOfPath(text);
    if (fault) return location.complain(`${show(text)} ${fault}`);
    const warning =
      warningAboutVariable(text, location) ?? (schema === deviceSchema ? warningAboutPath(text) : undefined);
    if (warning !== undefined) location.warn(warning);
  }
  if (schema === deviceSchema) return withHome(text);
  if (word.length > LONGEST_WORD) return text;

  const meanings: unknown[] = [word.toLowerCase()];
  const synonym = SYNONYMS.get(schema)?.find(([pattern]) => pattern.test(word.replace(/[-_/ ]/g, "")));
  if (synonym) return synonym[1];
  if (INTEGER.test(word)) meanings.push(Number(word.replaceAll("_", "")));
  if (/^(?:true|false)$/i.test(word)) meanings.push(word.toLowerCase() === "true");
  const allows = (choice: Schema, meaning: unknown): boolean => findProblems(choice, meaning).length === 0;
  const meant = meanings.find((meaning) =>
    choices.some((choice) => choice.type !== "string" && allows(choice, meaning)),
  );
  const textFits = choices.some((choice) => choice.type === "string" && allows(choice, text));
  if (meant !== undefined && textFits) {
    return location.complain(
      `${show(text)} could be a code or a character; write ${meant} for the code or ${text.charCodeAt(0)} for the character.`,
    );
  }
  if (meant !== undefined) return meant;
  if (word.toLowerCase() === "undef" && !textFits) return "undef";
  return text;
}

export function warningAboutVariable(text: string, { report }: KeyLocation): string | undefined {
  const variable = VARIABLE.exec(text)?.[0];
  // After expansion, a dollar sign is one that was meant.
  if (variable === undefined || (report.expandsEnv && variable.startsWith("$"))) return undefined;
  const advice = /^(?:\$HOME|\$\{HOME\}|%h)\//.test(text)
    ? 'Write "~/" for the home folder.'
    : `Write the value out${/^\$[^(]/.test(variable) ? ", or set expandEnv = true and write ${NAME}" : ""}.`;
  return `has ${show(variable)}, which is not expanded. ${advice}`;
}
