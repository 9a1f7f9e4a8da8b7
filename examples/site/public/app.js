document.querySelector("#status").textContent = "The script has run.";
