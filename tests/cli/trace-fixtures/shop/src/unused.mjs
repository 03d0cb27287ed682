console.log("This module must not run.");
