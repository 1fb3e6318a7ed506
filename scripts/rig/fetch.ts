// Debian and npm packages for any architecture, unpacked into a cache. Nothing is installed on the
// machine, root is not needed, and downloads go where the machine's own apt and npm settings say.
import { existsSync, readFileSync } from "node:fs";
import { mkdir, mkdtemp, readdir, rename, rm } from "node:fs/promises";
import { homedir } from "node:os";
import { join } from "node:path";
import { $ } from "bun";
import manifest from "../../package.json" with { type: "json" };

const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "bun-termios");

/** The version of Bun that the project pins. */
export const BUN_VERSION = manifest.packageManager.replace("bun@", "");

/** Suites are named, and versions are not, because a point release removes the packages that it replaces. */
export const [DEBIAN_12, DEBIAN_13] = ["bookworm", "trixie"];

type Build = (directory: string, scratch: string) => Promise<unknown>;

/** Runs that go side by side share one download. */
const building = new Map<string, Promise<void>>();

/**
 * The cached directory for `recipe`, which `build` fills on first use. It appears by one rename,
 * so an interrupted or concurrent run never leaves half an entry.
 */
export async function cached(name: string, recipe: unknown, build: Build): Promise<string> {
  const entry = join(
    CACHE,
    `${name.replace(/[^\w.-]+/g, "_")}-${Bun.hash(JSON.stringify(recipe)).toString(36)}`,
  );
  if (!existsSync(entry) && !building.has(entry)) building.set(entry, fill(entry, build));
  await building.get(entry);
  return entry;
}

async function fill(entry: string, build: Build): Promise<void> {
  await mkdir(CACHE, { recursive: true });
  const scratch = await mkdtemp(join(CACHE, "partial-"));
  try {
    const directory = join(scratch, "entry");
    await mkdir(directory);
    await build(directory, scratch);
    await rename(directory, entry).catch((error) => {
      if (!existsSync(entry)) throw error;
    });
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/** Runs a command and returns its output. A failure carries what the command said. */
export async function output(command: string[], cwd = process.cwd()): Promise<string> {
  const { exitCode, stdout, stderr } = await $`${command}`.cwd(cwd).quiet().nothrow();
  if (exitCode !== 0) throw new Error(`${command.join(" ")} exited with ${exitCode}\n${stdout}${stderr}`);
  return stdout.toString();
}

/** Fails, naming the Debian packages to install, unless each program (the keys) is on the PATH. */
export function requirePrograms(packageOf: Record<string, string>): void {
  const missing = Object.keys(packageOf).filter((program) => !Bun.which(program));
  if (missing.length === 0) return;
  const packages = new Set(missing.map((program) => packageOf[program]));
  throw new Error(`Cannot find ${missing.join(", ")}. On Debian: apt-get install ${[...packages].join(" ")}`);
}

interface DebianRootOptions {
  /** Debian's name for it: "arm64", "amd64". */
  arch: string;
  /** The default is this machine's own. */
  suite?: string;
  packages: string[];
  withDependencies?: boolean;
}

/** A directory with these Debian packages unpacked in it. Their install scripts do not run. */
export function debianRoot(options: DebianRootOptions): Promise<string> {
  const { arch, suite = hostSuite(), packages, withDependencies = false } = options;
  return cached(`debian-${suite}-${arch}`, [packages, withDependencies], async (root, scratch) => {
    requirePrograms({ "apt-get": "apt", "dpkg-deb": "dpkg" });
    console.error(`Fetching ${packages.join(", ")} from Debian ${suite} for ${arch}`);
    const apt = await privateApt(scratch, arch, suite);
    const archives = join(scratch, "cache/archives");
    const fetch = withDependencies
      ? ["install", "--download-only", "--no-install-recommends", "-y"]
      : ["download"];
    await output([...apt, "update", "--error-on=any"]);
    await output([...apt, ...fetch, ...packages], archives);
    for (const name of await readdir(archives)) {
      if (name.endsWith(".deb")) await output(["dpkg-deb", "--extract", join(archives, name), root]);
    }
  });
}

/** The command that runs a program of another suite on this x86-64 machine, with that suite's libraries. */
export async function debianProgram(suite: string, name: string, path: string): Promise<string[]> {
  const root = await debianRoot({ arch: "amd64", suite, packages: [name], withDependencies: true });
  const libraries = join(root, "usr/lib/x86_64-linux-gnu");
  return [join(libraries, "ld-linux-x86-64.so.2"), "--library-path", libraries, join(root, path)];
}

/** The directory of an npm package, whichever platform it is for. Its install scripts do not run. */
export async function npmPackage(name: string, version: string): Promise<string> {
  const project = await cached(`npm-${name}-${version}`, [name, version], async (directory) => {
    console.error(`Fetching ${name}@${version} from npm`);
    await Bun.write(join(directory, "package.json"), JSON.stringify({ dependencies: { [name]: version } }));
    await output([process.execPath, "install", "--ignore-scripts", "--os=*", "--cpu=*"], directory);
  });
  return join(project, "node_modules", name);
}

/** An apt-get command that keeps all its state in `directory` and believes nothing is installed. */
async function privateApt(directory: string, arch: string, suite: string): Promise<string[]> {
  for (const path of ["lists/partial", "cache/archives/partial", "empty"]) {
    await mkdir(join(directory, path), { recursive: true });
  }
  const source = `deb [signed-by=${await keyring(suite)}] ${await mirror()} ${suite} main\n`;
  await Bun.write(join(directory, "sources.list"), source);
  await Bun.write(join(directory, "status"), "");
  await Bun.write(
    join(directory, "apt.conf"),
    `#clear APT::Architectures;
    #clear APT::Update;
    #clear DPkg;
    APT { Architecture "${arch}"; Architectures { "${arch}"; }; Default-Release ""; Sandbox::User "root"; };
    Acquire { Languages "none"; Retries "3"; };
    Dir::State "${directory}";
    Dir::State::lists "${directory}/lists";
    Dir::State::status "${directory}/status";
    Dir::Cache "${directory}/cache";
    Dir::Etc::SourceList "${directory}/sources.list";
    Dir::Etc::SourceParts "${directory}/empty";
    Dir::Etc::PreferencesParts "${directory}/empty";
    Debug::NoLocking "true";\n`,
  );
  return ["apt-get", "--quiet", "--config-file", join(directory, "apt.conf")];
}

/** Later suites are signed with later keys, which Debian hands out as an update to the current one. */
async function keyring(suite: string): Promise<string> {
  const path = "/usr/share/keyrings/debian-archive-keyring.gpg";
  if (suite === hostSuite()) return path;
  return join(await debianRoot({ arch: "amd64", packages: ["debian-archive-keyring"] }), path);
}

function hostSuite(): string {
  const release = readFileSync("/etc/os-release", "utf8");
  const suite = /^ID=debian$/m.test(release) && /^VERSION_CODENAME=(\w+)/m.exec(release)?.[1];
  if (!suite) throw new Error("Fetching Debian packages needs a Debian machine or container");
  return suite;
}

/** Where this machine gets the main component of its own suite. Works before any `apt-get update`. */
async function mirror(): Promise<string> {
  const filter = [`Release: ${hostSuite()}`, "Component: main", "Identifier: Packages"];
  const list = ["apt-get", "indextargets", "--format", "$(REPO_URI)", ...filter];
  const uris = (await output([...list, "Origin: Debian"])) || (await output([...list, "--no-release-info"]));
  const [uri] = uris.split("\n");
  if (!uri) throw new Error(`This machine's apt sources have no entry for ${hostSuite()} main`);
  return uri;
}
