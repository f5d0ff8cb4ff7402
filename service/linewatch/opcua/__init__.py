"""What the OPC UA client and servers share: addresses, certificates and a server with safe defaults."""
