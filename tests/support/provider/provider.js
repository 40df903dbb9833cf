// An OpenID provider on loopback. It prints its issuer, and then reads the site's address.
// A login is a JSON object of claims. Its `forged` replaces claims of the ID token.

import { generateKeyPairSync, sign } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import Provider from "oidc-provider";

const FORM = `<!doctype html><title>Provider</title>
  <form method="post"><label>Claims <input name="claims"></label><button>Continue</button></form>`;

const server = createServer().listen(0, "127.0.0.1");
await once(server, "listening");
// Another site than 127.0.0.1, as far as cookies go.
const issuer = `http://localhost:${server.address().port}`;
console.log(issuer);
const site = String(await once(process.stdin, "data")).trim();
process.stdin.on("end", () => process.exit()).resume();

const newKey = () => generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey;
const key = newKey();
const people = new Map();
const provider = new Provider(issuer, {
  clients: [{ client_id: "archive", client_secret: process.argv[2], redirect_uris: [`${site}/login/oidc`] }],
  jwks: { keys: [key.export({ format: "jwk" })] },
  claims: { profile: ["preferred_username", "groups"], email: ["email"] },
  cookies: { keys: ["for tests"] },
  features: { devInteractions: { enabled: false } },
  pkce: { required: () => true },
  findAccount: (_, sub) => ({ accountId: sub, claims: () => people.get(sub) }),
});

provider.use(async (context, next) => {
  if (context.path.startsWith("/interaction/")) return interact(context);
  await next();
  if (context.body?.id_token) context.body.id_token = forge(context.body.id_token);
});

async function interact(context) {
  const { req, res } = context;
  const { prompt, params, session } = await provider.interactionDetails(req, res);
  if (prompt.name === "login" && context.method === "GET") return (context.body = FORM);
  let accountId = session?.accountId;
  if (prompt.name === "login") {
    const claims = JSON.parse(new URLSearchParams(await text(req)).get("claims"));
    people.set((accountId = claims.sub), claims);
  }
  const grant = new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  const result = { login: { accountId }, consent: { grantId: await grant.save() } };
  context.status = 303;
  context.redirect(await provider.interactionResult(req, res, result));
}

function forge(token) {
  const [head, body] = token.split(".");
  const claims = JSON.parse(Buffer.from(body, "base64url"));
  const { forged, other_key } = people.get(claims.sub);
  if (!forged) return token;
  const signed = `${head}.${Buffer.from(JSON.stringify({ ...claims, ...forged })).toString("base64url")}`;
  return `${signed}.${sign("sha256", Buffer.from(signed), other_key ? newKey() : key).toString("base64url")}`;
}

server.on("request", provider.callback());
console.log("ready");
