// Fetches the page with the token, which is kept for this tab alone and never enters a URL.

async function enter(token) {
  const options = { headers: { authorization: `Bearer ${token}` } };
  const response = await fetch(location.pathname, options).catch(() => null);
  if (!response?.ok) {
    sessionStorage.removeItem("token");
    document.getElementById("refusal").textContent = "That token was not accepted.";
    return;
  }
  sessionStorage.setItem("token", token);
  history.replaceState(null, "", location.pathname + location.hash);
  const page = await response.text();
  document.open();
  document.write(page);
  document.close();
}

document.querySelector("form").onsubmit = (event) => {
  event.preventDefault();
  enter(document.getElementById("token").value.trim());
};
if (sessionStorage.getItem("token")) enter(sessionStorage.getItem("token"));
