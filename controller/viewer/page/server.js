// The calls to the program that serves this page.

const KEY = new URLSearchParams(location.search).get("key") ?? sessionStorage.getItem("token");

/** The answer to a call. A refusal is thrown, with its `problems`. */
export async function call(name, request) {
  const headers = KEY ? { authorization: `Bearer ${KEY}` } : {};
  const options = { method: "POST", headers, body: JSON.stringify(request) };
  const response = await fetch(`api/${name}`, options).catch(() => {
    throw new Error("Formicary does not answer. It may have ended.");
  });
  if (!response.ok) throw new Error(await response.text());
  const answer = await response.json();
  if (!answer?.problems) return answer;
  const error = new Error(answer.problems.map((problem) => problem.text).join("\n"));
  throw Object.assign(error, { problems: answer.problems });
}

/** A map's source: the run of that number. */
export function serverSource(run) {
  const [page] = crypto.getRandomValues(new Uint32Array(1));
  return {
    world: () => call("world", { run }),
    status: () => call("status", { run }),
    steer: (command) => call("steer", { run, ...command }),
    snapshot: (protocol, query) => call("snapshot", { run, page, protocol, ...query }),
  };
}
