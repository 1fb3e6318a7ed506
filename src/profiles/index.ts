export type { ProfileSchemas } from "./app/types.js";
export { loadProfiles } from "./load.js";
export { type PresetName, presetNames } from "./presets.js";
export { defineProfiles, type Profile, type Profiles } from "./profiles.js";
export { type ProfileOverrides, type ProfilesDefinition, profilesSchema } from "./schema.js";
export { supervise } from "./supervisor/supervise.js";
export type {
  Handler,
  HandlerContext,
  HandlerStatus,
  Supervisor,
  SupervisorEvent,
} from "./supervisor/types.js";
