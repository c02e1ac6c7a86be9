"""How is work spread? Worker processes, pools of them, and what is sent to them."""
